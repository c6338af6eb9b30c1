// Command subscriber prints the open stories and the topics of a daemon's current model, and of every later one.
// It is an example for users, and must know only the published JSON.
//
//	go run ./docs/subscriber nats://127.0.0.1:4222
package main

import (
	"encoding/json"
	"fmt"
	"log"
	"os"

	"github.com/nats-io/nats.go"
)

type model struct {
	Seq              uint64
	Emerging, Topics []struct {
		ID    int
		Label string
		Burst struct{ Documents, Usual float64 }
	}
}

func main() {
	conn, err := nats.Connect(append(os.Args, nats.DefaultURL)[1], nats.MaxReconnects(-1))
	if err != nil {
		log.Fatal(err)
	}
	js, err := conn.JetStream()
	if err != nil {
		log.Fatal(err)
	}
	var last uint64
	_, err = js.Subscribe("streamd.topics", func(msg *nats.Msg) {
		var m model
		if json.Unmarshal(msg.Data, &m) != nil || m.Seq <= last {
			return // a model can come twice
		}
		last = m.Seq
		for _, story := range m.Emerging {
			fmt.Printf("model %d, story %d: %q, %.0f documents, usually %.1f\n", m.Seq, story.ID, story.Label, story.Burst.Documents, story.Burst.Usual)
		}
		for _, topic := range m.Topics {
			fmt.Printf("model %d, topic %d: %q\n", m.Seq, topic.ID, topic.Label)
		}
	}, nats.OrderedConsumer(), nats.DeliverLast())
	if err != nil {
		log.Fatal(err)
	}
	select {}
}
