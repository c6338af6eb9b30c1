package online_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/streamd/streamd/online"
)

func Example() {
	engine, err := online.New(online.Options{Topics: 5})
	if err != nil {
		log.Fatal(err)
	}
	texts := []string{"orbit moon orbit rocket comet", "orbit comet rocket orbit moon", "flour oven flour dough sugar"}
	docs := make([]online.Document, 300)
	for i := range docs {
		for word := range strings.FieldsSeq(texts[i%3]) {
			docs[i].Add([]byte(word), 1)
		}
	}
	folder := engine.NewFolder()
	folder.Fold(docs)
	if err := engine.Merge(folder.Cut()); err != nil {
		log.Fatal(err)
	}
	model, err := engine.Solve(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	folder.Follow(engine.Basis()) // and fold on
	for _, topic := range model.Topics {
		fmt.Printf("%.2f %s\n", topic.Share, topic.Words[0].Word)
	}
	// Output:
	// 0.67 orbit
	// 0.33 flour
}
