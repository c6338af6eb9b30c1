package online

import (
	"github.com/streamd/streamd/online/internal/corpus"
	"github.com/streamd/streamd/online/internal/refine"
)

const (
	// outlierWindow is about how many documents the share of outliers covers. More would steady it, and show a change later.
	outlierWindow = corpus.MinRecent
	// outlierSample is the most documents of one update that are tested. Each costs an inference.
	outlierSample = 500
)

// annotate adds to the next model all that does not come from the solve, and returns it. The engine must still have the last model.
func (e *Engine) annotate(next *Model, arrivals []corpus.Arrival) *Model {
	e.countOutliers()
	next.Preprocessing, next.OutlierShare = e.preprocessing(), e.outliers.Share
	e.addExamples(next, arrivals)
	e.fewerExamples = false
	return next
}

// countOutliers tests the new documents under the last model. The next one has been fitted to them, and would flatter them.
func (e *Engine) countOutliers() {
	o := &e.outliers
	docs, arrived := e.stream.Recent().Since(o.Documents), float64(e.Documents()-o.Documents)
	o.Documents = e.Documents()
	if e.model == nil || len(docs) == 0 {
		return
	}
	all := docs.Texts()
	texts := make([]corpus.Text, min(len(all), outlierSample))
	for i := range texts {
		texts[i] = all[i*len(all)/len(texts)]
	}
	inferrer, outliers := refine.NewInferrerFor(e.model.forInference(), texts), 0
	for _, text := range texts {
		if inferrer.Infer(text).Outlier() {
			outliers++
		}
	}
	o.Weight = min(o.Weight+arrived, outlierWindow)
	o.Share += min(1, arrived/o.Weight) * (float64(outliers)/float64(len(texts)) - o.Share)
}
