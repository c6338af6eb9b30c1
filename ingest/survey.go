package ingest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/streamd/streamd/ingest/internal/kafka"
	"github.com/streamd/streamd/ingest/internal/registry"
)

// SurveyOptions says what [Survey] looks at, besides the brokers, the topics and the registry.
type SurveyOptions struct {
	Group, DeadLetterTopic string        // Either may be empty, for none.
	Records                int           // Records is the most that are read from each topic.
	Timeout                time.Duration // Timeout limits the whole survey.
}

// Finding is what [Survey] has found out about one broker, registry, topic or group.
type Finding struct {
	Subject string   // Subject is such as "topic posts".
	Note    string   // Note may say more about it.
	Err     error    // Err says what is wrong, and what to change.
	Records []Record // Records holds some of a topic's latest records, ready for a [Parser].
}

// surveySteps counts the steps of a survey: the seeds, the other brokers, the topics, and their schemas.
// Each may use its share of the time and what the earlier ones have left, so a silent server cannot take it all.
const surveySteps = 4

// Survey connects as a [Kafka] would, tries each server once, and reads a few records.
// It commits and creates nothing, and joins no group.
func Survey(ctx context.Context, k KafkaOptions, o SurveyOptions) (findings []Finding) {
	var steps [surveySteps]context.Context
	for i := range steps {
		step, cancel := context.WithTimeout(ctx, o.Timeout/surveySteps*time.Duration(i+1))
		defer cancel()
		steps[i] = step
	}
	var (
		schemas *registry.Registry
		servers []Finding
		pinging sync.WaitGroup
	)
	if len(k.Registry.URLs) > 0 {
		schemas = registry.New(registry.Options(k.Registry), zerolog.Nop())
		defer schemas.Close()
		pinging.Go(func() {
			schemas.Ping(steps[1], func(url string, err error) {
				servers = append(servers, Finding{Subject: "schema registry " + url, Err: err})
			})
		})
	}
	surveyor, brokers := kafka.NewSurveyor(steps[0], k.toKafka())
	defer surveyor.Close()
	var topics []Finding
	if surveyor.Connected() {
		brokers = append(brokers, surveyor.Advertised(steps[1])...)
		topics = surveyTopics(steps[2], surveyor, k.Topics, o)
	}
	for _, b := range brokers {
		findings = append(findings, Finding{Subject: "Kafka broker " + b.Address, Err: b.Err})
	}
	pinging.Wait()
	if schemas != nil {
		attachOnce(steps[3], schemas, servers, topics)
	}
	return append(append(findings, servers...), topics...)
}

// surveyTopics returns a finding for the group, for the dead-letter topic, and for each topic that is read.
func surveyTopics(ctx context.Context, surveyor *kafka.Surveyor, topics []string, o SurveyOptions) []Finding {
	var questions []func() Finding
	if o.Group != "" {
		questions = append(questions, func() Finding {
			f := Finding{Subject: "consumer group " + o.Group, Err: surveyor.Group(ctx, o.Group)}
			if errors.Is(f.Err, kafka.ErrUnchecked) {
				f.Note, f.Err = f.Err.Error(), nil
			}
			return f
		})
	}
	if o.DeadLetterTopic != "" {
		questions = append(questions, func() Finding {
			return Finding{Subject: "dead-letter topic " + o.DeadLetterTopic, Err: surveyor.Writable(ctx, o.DeadLetterTopic)}
		})
	}
	for _, topic := range topics {
		questions = append(questions, func() Finding { return sampleTopic(ctx, surveyor, topic, o.Records) })
	}
	var wg sync.WaitGroup
	findings := make([]Finding, len(questions))
	for i, ask := range questions {
		wg.Go(func() { findings[i] = ask() })
	}
	wg.Wait()
	return findings
}

func sampleTopic(ctx context.Context, surveyor *kafka.Surveyor, topic string, n int) Finding {
	sample, err := surveyor.Sample(ctx, topic, n)
	f := Finding{Subject: "topic " + topic, Err: err, Note: fmt.Sprint(sample.Partitions, " partitions")}
	if sample.Partitions == 1 {
		f.Note = "1 partition"
	}
	if len(sample.Records) == 0 {
		f.Note += ", and no records found to try"
	}
	for _, r := range sample.Records {
		f.Records = append(f.Records, recordFromKafka(r))
	}
	return f
}

// attachOnce gives the topics' records their schemas. It does not wait for a registry
// whose servers have all failed, and drops the records that would have to.
func attachOnce(ctx context.Context, schemas *registry.Registry, servers, topics []Finding) {
	if !slices.ContainsFunc(servers, func(f Finding) bool { return f.Err == nil }) {
		var cancel context.CancelFunc
		ctx, cancel = context.WithCancel(ctx)
		cancel()
	}
	for i := range topics {
		t := &topics[i]
		if err := attachSchemas(ctx, schemas, t.Records); err != nil {
			t.Records = nil
			t.Err = cmp.Or(t.Err, fmt.Errorf("its records cannot be decoded: %w", cmp.Or(schemas.Health(), errors.New("the schema registry has not answered"))))
		}
	}
}
