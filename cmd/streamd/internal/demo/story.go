package demo

import (
	"fmt"
	"slices"
)

// storyGap is how many ordinary documents follow each report. A wider gap makes a fainter
// story, which is caught later and may fade before the demo ends.
const storyGap = 25

// reports is a made-up story. As in real news, they share a few words and differ in the rest.
var reports = []string{
	"A volcano has erupted on the northern island, and an ash cloud is rising above the harbour.",
	"Fishing crews saw the volcano erupt before dawn, with lava running towards the coast.",
	"The ash cloud from the volcano has grounded all flights to and from the island.",
	"Villages below the volcano are being evacuated as lava crosses the coast road.",
	"Volcano eruption: the island's airport is shut under a thick ash cloud.",
	"Ferries are taking families off the island while the volcano pours out lava.",
	"Geologists say that the eruption of the volcano followed a week of small tremors.",
	"Schools on the island stay shut, and people wear masks against the volcano's ash.",
	"Lava from the volcano has reached the sea, sending up steam beside the ash cloud.",
	"Airlines cancel more flights as the volcano's ash cloud drifts south.",
	"Farmers lead their sheep away from the volcano on the second day of the eruption.",
	"Satellite pictures show the ash cloud of the volcano eruption stretching to the mainland.",
	"Nobody has been hurt in the volcano eruption, according to the island's coast guard.",
	"A second vent has opened on the volcano, and fresh lava threatens the vineyards.",
	"Stranded tourists sleep at the airport, as the volcano keeps flights on the ground.",
	"Rain is turning the volcano's ash to mud in the streets of the island.",
	"The volcano eruption has cut power to half of the island, where lava toppled pylons.",
	"Volunteers sweep ash from roofs while the volcano rumbles through the night.",
	"Forecasters expect the wind to carry the volcano's ash cloud out over the ocean.",
	"Bulldozers raise earth walls to steer the volcano's lava away from the town.",
	"Shelters on the mainland take in those who fled the volcano eruption.",
	"The ash cloud is thinning, but lava still flows from the island's volcano.",
	"Some flights may resume tomorrow if the volcano eruption goes on weakening.",
	"Scientists warn that the volcano could shed ash and lava on the island for weeks.",
}

// storyNotice tells the user that the story is the demo's own doing.
var storyNotice = fmt.Sprintf("The demo now slips in a made-up story: %d reports of a volcano, among the last documents.", len(reports))

// withStory spreads the reports among the last texts, so that the story is still open in the
// final model. It also returns how many texts come before the first report.
func withStory(texts []string) (all []string, before int) {
	before = len(texts) - len(reports)*storyGap
	all = slices.Clone(texts[:before])
	for i, report := range reports {
		all = append(append(all, report), texts[before+i*storyGap:][:storyGap]...)
	}
	return all, before
}
