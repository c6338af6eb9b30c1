package message

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/streamd/streamd/online"
)

func TestExamplesGiveWayFirst(t *testing.T) {
	var m Model
	for id := range 1000 {
		topic := online.Topic{ID: id, Words: slices.Repeat([]online.Word{{Word: "word", P: 0.05}}, 20)}
		for rank := range 3 {
			topic.Examples = append(topic.Examples, online.Example{ID: fmt.Sprint(rank), Text: strings.Repeat("text ", 40)})
		}
		m.Topics = append(m.Topics, topic)
	}
	for limit, kept := range map[int]int{2 << 20: 3, 1 << 20: 2, 600_000: 0} {
		var got Model
		data, err := m.Within(limit)
		if err != nil || len(data) > limit || json.Unmarshal(data, &got) != nil {
			t.Fatalf("%d bytes for a limit of %d: %v", len(data), limit, err)
		}
		if last := got.Topics[999]; !slices.Equal(last.Examples, m.Topics[999].Examples[:kept]) || len(last.Words) != 20 || got.OmittedExamples != 1000*(3-kept) {
			t.Errorf("within %d, %d examples are omitted and a topic has %d", limit, got.OmittedExamples, len(last.Examples))
		}
	}
	for limit, kept := range map[int]bool{2000: true, 500: false} {
		data, err := NewEvent(m, online.Event{Topic: m.Topics[0]}).Within(limit)
		if err != nil || len(data) > limit || strings.Contains(string(data), "examples") != kept {
			t.Errorf("within %d, an event is %s: %v", limit, data, err)
		}
	}
}
