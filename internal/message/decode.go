package message

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/streamd/streamd/online"
)

// These limit a model file. Higher limits admit larger models, and let a wrong
// file take more memory and time before it is refused.
const (
	maxModelBytes = 2 << 30
	maxModelWords = 1 << 25 // over all topics
	maxTopicBytes = 64 << 20
	maxOtherBytes = 16 << 20 // of all that is not a topic
)

// modelDecoder decodes a model one topic at a time. A json.Decoder buffers a whole value
// before it looks at any of it, so it is allowed only the bytes that the next value may have.
type modelDecoder struct {
	source   io.Reader
	json     *json.Decoder
	read     int64 // bytes that have been taken from source
	end      int64 // the offset at which reading fails
	exceeded error // with which it then fails
}

func (d *modelDecoder) Read(p []byte) (int, error) {
	if d.read >= maxModelBytes {
		return 0, fmt.Errorf("it is over the limit of %d GiB", maxModelBytes>>30)
	}
	if d.read >= d.end {
		return 0, d.exceeded
	}
	n, err := d.source.Read(p[:min(int64(len(p)), d.end-d.read)])
	d.read += int64(n)
	return n, err
}

// allow sets the limit for what is decoded next.
func (d *modelDecoder) allow(bytes int64, what string) {
	d.end, d.exceeded = d.json.InputOffset()+bytes, fmt.Errorf("%s over the limit of %d MiB", what, bytes>>20)
}

func (d *modelDecoder) expect(want json.Delim, otherwise string) error {
	token, err := d.json.Token()
	if err == nil && token != want {
		return errors.New(otherwise)
	}
	return err
}

func decodeModel(r io.Reader) (m Model, err error) {
	d := &modelDecoder{source: r}
	d.json = json.NewDecoder(d)
	d.allow(maxOtherBytes, "its fields other than topics are")
	if err := d.expect('{', "it is not a JSON object"); err != nil {
		return m, err
	}
	for d.json.More() {
		token, err := d.json.Token()
		if err != nil {
			return m, err
		}
		if key, _ := token.(string); strings.EqualFold(key, "topics") {
			m.Topics, err = d.topics()
		} else {
			err = d.field(&m, key)
		}
		if err != nil {
			return m, err
		}
	}
	return m, d.expect('}', "its object does not end")
}

// field decodes the next value into the field of m that has the key, if there is one.
func (d *modelDecoder) field(m *Model, key string) error {
	var value json.RawMessage
	if err := d.json.Decode(&value); err != nil {
		return err
	}
	object, err := json.Marshal(map[string]json.RawMessage{key: value})
	if err != nil {
		return err
	}
	return json.Unmarshal(object, m)
}

// topics decodes the list of topics, whose bytes do not count against the limit that was in force.
func (d *modelDecoder) topics() (topics []online.Topic, err error) {
	if err := d.expect('[', "its topics are not a list"); err != nil {
		return nil, err
	}
	left, exceeded, words := d.end-d.json.InputOffset(), d.exceeded, 0
	for d.json.More() {
		if len(topics) == online.MaxTopics {
			return nil, fmt.Errorf("it is over the limit of %d topics", online.MaxTopics)
		}
		d.allow(maxTopicBytes, "one of its topics is")
		var t online.Topic
		if err := d.json.Decode(&t); err != nil {
			return nil, err
		}
		words += len(t.Words)
		if words > maxModelWords {
			return nil, fmt.Errorf("it is over the limit of %d words in all topics together", maxModelWords)
		}
		t.Words = slices.Clone(t.Words) // This frees the spare capacity.
		topics = append(topics, t)
	}
	err = d.expect(']', "its list of topics does not end")
	d.end, d.exceeded = d.json.InputOffset()+left, exceeded
	return topics, err
}
