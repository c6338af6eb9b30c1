package message

import (
	"bytes"
	"encoding/json"
	"reflect"
	"strings"
	"testing"

	"github.com/streamd/streamd/online"
)

func largest() Model {
	m := Model{Stamp: Stamp{Schema: Schema, Seq: 1}, Topics: make([]online.Topic, online.MaxTopics)}
	for i := range m.Topics {
		m.Topics[i] = online.Topic{ID: i, Share: 1.0 / 3}
		for range 20 {
			m.Topics[i].Words = append(m.Topics[i].Words, online.Word{Word: strings.Repeat("<", 30), P: 0.05})
		}
	}
	return m
}

func TestAModelFitsAnyLimit(t *testing.T) {
	m := largest()
	for limit, whole := range map[int]bool{1 << 20: true, 64 << 10: false, 200: false} {
		var got Model
		data, err := m.Within(limit)
		if err != nil || len(data) > limit || json.Unmarshal(data, &got) != nil {
			t.Fatalf("limit %d: %d bytes, %v", limit, len(data), err)
		}
		if len(got.Topics)+got.OmittedTopics != len(m.Topics) || (got.OmittedTopics == 0) != whole || len(m.Topics[0].Words) != 20 {
			t.Errorf("limit %d: %d topics, %d omitted", limit, len(got.Topics), got.OmittedTopics)
		}
	}
	if _, err := m.Within(10); err == nil {
		t.Error("a model fits in ten bytes")
	}
}

func TestWriteGivesTheSameJSON(t *testing.T) {
	var (
		b   bytes.Buffer
		got Model
	)
	if m := largest(); m.Write(&b) != nil || json.Unmarshal(b.Bytes(), &got) != nil || !reflect.DeepEqual(got, m) {
		t.Errorf("wrote %.200s", b.String())
	}
}

func TestStoriesOutlastTopicsUnderALimit(t *testing.T) {
	const stories = 50
	m := largest()
	m.Emerging, m.Added, m.Removed = m.Topics[:stories], make([]int, online.MaxTopics), []int{}
	for limit, whole := range map[int]bool{1 << 20: true, 64 << 10: true, 8 << 10: false, 200: false} {
		var got Model
		data, err := m.Within(limit)
		if err != nil || len(data) > limit || json.Unmarshal(data, &got) != nil {
			t.Fatalf("limit %d: %d bytes, %v", limit, len(data), err)
		}
		if got.Emerging == nil || len(got.Emerging)+got.OmittedStories != stories || (got.OmittedStories == 0) != whole || len(m.Emerging[0].Words) != 20 {
			t.Errorf("limit %d: %d stories, %d omitted", limit, len(got.Emerging), got.OmittedStories)
		}
	}
}

func TestGroupsOutlastWordsButNotTopics(t *testing.T) {
	m := largest()
	m.Groups = []online.Group{{ID: 1, Topics: []int{0, 1}}, {ID: 2, Topics: []int{2, online.MaxTopics - 1}}}
	for limit, groups := range map[int]int{1 << 20: 2, 64 << 10: 0} {
		var got Model
		data, err := m.Within(limit)
		if err != nil || len(data) > limit || json.Unmarshal(data, &got) != nil || len(got.Groups) != groups || got.OmittedGroups != 2-groups {
			t.Errorf("limit %d: %d bytes, %d groups, %d omitted, %v", limit, len(data), len(got.Groups), got.OmittedGroups, err)
		}
	}
}

func TestOnlyAStreamsModelHasTheListsOfChanges(t *testing.T) {
	stamp := Stamp{Schema: Schema, Seq: 1}
	for want, m := range map[string]Model{
		`{"schema":1,"seq":1,"documents":0,"topics":[]}`:                                       {Stamp: stamp},
		`{"schema":1,"seq":1,"documents":0,"added":[],"removed":[],"emerging":[],"topics":[]}`: NewModel(stamp, 0, new(online.Model)).Top(1),
	} {
		var b strings.Builder
		if err := m.Write(&b); err != nil || b.String() != want+"\n" {
			t.Errorf("wrote %s (%v), want %s", b.String(), err, want)
		}
	}
}
