//go:build unix

package integration

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/message"
)

func TestSeveralTopicsAndEveryCodec(t *testing.T) {
	r := newRig(t, kfake.SeedTopics(3, "replies"))
	for _, codec := range []kgo.CompressionCodec{kgo.NoCompression(), kgo.GzipCompression(), kgo.SnappyCompression(), kgo.Lz4Compression(), kgo.ZstdCompression()} {
		for _, name := range []string{topic, "replies"} {
			r.producer = r.client(kgo.ProducerBatchCompression(codec), kgo.DefaultProduceTopic(name))
			r.produce(100)
		}
	}
	if s := r.run("--kafka-topic", topic+",replies").settled(1000); s.Documents.Rejected > 0 {
		t.Errorf("rejected %v", s.Documents.Reasons)
	}
}

func TestOnlyCommittedRecordsCount(t *testing.T) {
	r := newRig(t)
	p := r.run()
	r.producer = r.client(kgo.TransactionalID("writer"))
	for i := range 8 {
		check(t, r.producer.BeginTransaction())
		if i%2 == 0 {
			r.produce(50)
		} else {
			r.sendUncounted(r.documents(70)...)
		}
		check(t, r.producer.EndTransaction(t.Context(), i%2 == 0))
	}
	check(t, r.producer.BeginTransaction())
	r.sendUncounted(r.documents(30)...)
	p.settled(200)
	p.stop()
	r.dir = t.TempDir()
	p = r.run() // This daemon gets the same transactions in one fetch.
	p.settled(200)
	check(t, r.producer.EndTransaction(t.Context(), kgo.TryCommit))
	if s := p.settled(230); s.Documents.Rejected > 0 {
		t.Errorf("markers were counted: %v", s.Documents.Reasons)
	}
}

func TestACompactedTopic(t *testing.T) {
	r := newRig(t)
	check(t, r.kafka.CreateTopic("table", 1, map[string]string{"cleanup.policy": "compact"}))
	r.producer = r.client(kgo.DefaultProduceTopic("table"))
	put := func(from, to int) {
		records := r.documents(to - from)
		for i := range records {
			records[i].Key = fmt.Append(nil, from+i)
		}
		r.send(records...)
	}
	put(0, 100)
	p := r.run("--kafka-topic", "table")
	p.settled(100)
	p.stop()
	put(50, 150) // These replace the last record read, and most are replaced in turn.
	put(60, 150)
	r.send(&kgo.Record{Key: []byte("0")})
	r.kafka.Compact()
	if s := r.run("--kafka-topic", "table", "--kafka-on-gap", "stop").settled(100 + 10 + 90 + 1); s.Documents.Reasons[ingest.Tombstone] != 1 {
		t.Errorf("reasons %v", s.Documents.Reasons)
	}
}

func TestPartitionsAddedWhileRunning(t *testing.T) {
	r := newRig(t)
	p := r.run("--kafka-start", "latest")
	p.awaitReady()
	r.produce(90)
	request := kmsg.CreatePartitionsRequest{Topics: []kmsg.CreatePartitionsRequestTopic{{Topic: topic, Count: 8}}}
	must(request.RequestWith(t.Context(), r.producer))
	r.producer = r.client()
	r.produce(80)
	p.settled(170)
	if r.kafka.PartitionInfo(topic, 7).HighWatermark == 0 {
		t.Error("the new partitions got nothing")
	}
}

func TestLeaderChangesAndARestart(t *testing.T) {
	stored := []kfake.Opt{kfake.NumBrokers(3), kfake.DataDir(t.TempDir())}
	r := newRig(t, stored...)
	p := r.run("--kafka-on-gap", "stop")
	for range 4 {
		r.produce(150)
		r.kafka.ShufflePartitionLeaders()
		r.produce(150)
		p.settled(r.sent)
	}
	var ports []int
	for _, address := range r.brokers {
		ports = append(ports, portOf(address))
	}
	r.kafka.Close()
	p.awaitProblem("Kafka: broker 127.0.0.1:")
	r.startKafka(append(stored, kfake.Ports(ports...))...)
	r.producer = r.client()
	r.produce(300)
	p.settled(r.sent)
	p.awaitReady()
}

func TestATopicThatComesLateAndIsRecreated(t *testing.T) {
	r := newRig(t)
	p := r.run("--kafka-topic", "late", "--kafka-start", "latest")
	p.awaitProblem(`topic "late" does not exist`)
	create := func(records int) {
		check(t, r.kafka.CreateTopic("late", 2, nil))
		r.producer = r.client(kgo.DefaultProduceTopic("late"))
		r.produce(records)
	}
	create(100)
	p.settled(100)

	check(t, r.kafka.DeleteTopic("late"))
	create(40)
	p.settled(140)
	p.stop()

	// The new topic is longer than the old one, so only its contents show that it was recreated.
	check(t, r.kafka.DeleteTopic("late"))
	create(300)
	contains(t, streamd(t, 1, r.args("--kafka-topic", "late", "--kafka-on-gap", "stop")...), "the topic was recreated", "--kafka-on-gap continue")
	if s := r.run("--kafka-topic", "late").settled(440); len(s.Kafka.Gaps) != 4 || s.Kafka.Gaps[3].Cause != ingest.Recreated {
		t.Errorf("gaps %+v", s.Kafka.Gaps)
	}
}

func TestWhereToStart(t *testing.T) {
	r := newRig(t)
	for _, day := range []int{1, 2, 3} {
		records := r.documents(30)
		for _, record := range records {
			record.Timestamp = time.Date(2020, 1, day, 12, 0, 0, 0, time.UTC)
		}
		r.send(records...)
	}
	old := map[string]int{"earliest": 90, "2020-01-02": 60, "2020-01-03T12:00:00Z": 30, "1h": 0, "latest": 0}
	dirs := map[string]string{}
	for start := range old {
		// A kill before any record must not change the offsets at which reading starts.
		r.dir = t.TempDir()
		p := r.run("--kafka-start", start)
		p.await("a snapshot", func(s message.Status) bool { return !s.Snapshot.Written.IsZero() })
		p.kill()
		dirs[start] = r.dir
	}
	r.produce(9)
	for start, want := range old {
		r.dir = dirs[start]
		r.run("--kafka-start", start).settled(want + 9)
	}
}

func TestRetentionPassesTheSnapshot(t *testing.T) {
	r := newRig(t)
	r.produce(90)
	p := r.run()
	p.settled(90)
	p.stop()
	r.produce(90)
	check(t, r.kafka.DeleteRecords(topic, 1, 50))
	contains(t, streamd(t, 1, r.args("--kafka-on-gap", "stop")...), "posts/1: retention passed offset 30", "20 records were missed")
	p = r.run()
	if s := p.settled(160); s.Kafka.Missed != 20 {
		t.Errorf("%d missed", s.Kafka.Missed)
	}
	contains(t, p.log.String(), `"missed":20`)
}

func TestOffsetsAreCommittedButNotTrusted(t *testing.T) {
	r := newRig(t)
	r.produce(90)
	p := r.run("--kafka-group", "watchers")
	eventually(t, "the commit", func() bool {
		group := r.kafka.GroupInfo("watchers")
		return group != nil && group.Commits[topic][0].Offset+group.Commits[topic][1].Offset+group.Commits[topic][2].Offset == 90
	})
	p.stop()
	r.dir = t.TempDir()
	r.run("--kafka-group", "watchers").settled(90)
}

func TestDeadLetters(t *testing.T) {
	r := newRig(t, kfake.SeedTopics(1, "dead"))
	r.producer = r.client(kgo.RecordPartitioner(kgo.ManualPartitioner()))
	r.produce(5)
	r.send(&kgo.Record{Partition: 2, Value: []byte("rocket orbit moon")}, &kgo.Record{Partition: 2, Key: []byte("k"), Value: []byte("{oops")})
	p := r.run("--kafka-dead-letter-topic", "dead")
	p.settled(7)
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	var got []string
	for _, record := range r.client(kgo.ConsumeTopics("dead")).PollFetches(ctx).Records() {
		got = append(got, string(record.Key), string(record.Value))
		for _, h := range record.Headers {
			got = append(got, h.Key+"="+string(h.Value))
		}
	}
	if want := "k {oops streamd-reason=bad_json streamd-topic=posts streamd-partition=2 streamd-offset=1"; strings.Join(got, " ") != want {
		t.Errorf("got %q", got)
	}
	p.stop()

	r.send(kgo.StringRecord("{again"))
	p = r.run("--kafka-dead-letter-topic", "missing")
	if s := p.settled(8); s.Kafka.DeadLettersLost != 1 {
		t.Errorf("without the topic: %+v", s.Kafka)
	}
	p.awaitProblem(`dead-letter topic "missing"`)
}
