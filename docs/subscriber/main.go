// Command subscriber prints the label of each topic in a daemon's current model, and in every later one.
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
	Seq    uint64
	Topics []struct {
		ID    int
		Label string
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
		for _, topic := range m.Topics {
			fmt.Printf("model %d, topic %d: %q\n", m.Seq, topic.ID, topic.Label)
		}
	}, nats.OrderedConsumer(), nats.DeliverLast())
	if err != nil {
		log.Fatal(err)
	}
	select {}
}
