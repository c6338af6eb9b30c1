package online_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/streamd/streamd/online"
)

// batch returns 300 documents that repeat some texts.
func batch(texts ...string) []online.Document {
	docs := make([]online.Document, 300)
	for i := range docs {
		for word := range strings.FieldsSeq(texts[i%len(texts)]) {
			docs[i].Add([]byte(word), 1)
		}
	}
	return docs
}

// A stream arrives in batches. A new theme begins in the second, and the old topics keep their ids.
func Example() {
	const space, baking, chess = "orbit moon orbit rocket comet", "flour oven flour dough sugar", "pawn rook pawn bishop gambit"
	engine, err := online.New(online.Options{Topics: 5})
	if err != nil {
		log.Fatal(err)
	}
	ctx, driver := context.Background(), online.NewDriver(engine)
	for _, docs := range [][]online.Document{batch(space, space, baking), batch(space, baking, chess)} {
		if err := driver.Add(ctx, docs); err != nil {
			log.Fatal(err)
		}
		model, err := driver.Update(ctx)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println("after", engine.Documents(), "documents:")
		for _, topic := range model.Topics {
			fmt.Printf("topic %d, %.2f: %s\n", topic.ID, topic.Share, topic.Words[0].Word)
		}
		for _, event := range model.Events {
			fmt.Println(event.Kind, event.Topic.ID)
		}
	}
	// Output:
	// after 300 documents:
	// topic 0, 0.67: orbit
	// topic 1, 0.33: flour
	// after 600 documents:
	// topic 0, 0.50: orbit
	// topic 1, 0.33: flour
	// topic 2, 0.17: pawn
	// emerged 2
	// born 2
}
