package refine

import (
	"slices"

	"github.com/streamd/streamd/internal/num/matrix"
)

// Two topics are twins if they share twinWords of their leadingWords likeliest words, which is all that a
// reader sees of them. A word counts only where it is twinLift times as likely as in the mean topic.
const leadingWords, twinWords, twinLift = 10, 7, 2

// twins returns the pairs of columns that are twins, the lower first.
func twins(topics *matrix.Dense) (pairs [][2]int) {
	leads := map[int32][]int{} // the topics that each word leads
	for j, words := range likeliestWords(topics) {
		shared := map[int]int{}
		for _, word := range words {
			var total float32
			row := topics.Row(int(word))
			for _, p := range row {
				total += p
			}
			if row[j]*float32(len(row)) < twinLift*total {
				continue
			}
			for _, other := range leads[word] {
				shared[other]++
				if shared[other] == twinWords {
					pairs = append(pairs, [2]int{other, j})
				}
			}
			leads[word] = append(leads[word], j)
		}
	}
	return pairs
}

// likeliestWords returns up to leadingWords rows for each column, the largest first.
func likeliestWords(topics *matrix.Dense) [][]int32 {
	lists, least := make([][]int32, topics.Cols), make([]float32, topics.Cols)
	for word := range topics.Rows {
		for j, p := range topics.Row(word) {
			if p <= least[j] {
				continue
			}
			at := len(lists[j])
			for at > 0 && topics.Row(int(lists[j][at-1]))[j] < p {
				at--
			}
			lists[j] = slices.Insert(lists[j], at, int32(word))
			if len(lists[j]) >= leadingWords {
				lists[j] = lists[j][:leadingWords]
				least[j] = topics.Row(int(lists[j][leadingWords-1]))[j]
			}
		}
	}
	return lists
}
