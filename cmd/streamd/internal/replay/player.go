package replay

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/intake"
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/online"
)

// A batch is folded when it reaches either of these. Larger batches fold faster, and take more memory.
const (
	batchRecords = 4096
	batchBytes   = 4 << 20
)

// Player replays an input once.
type Player struct {
	// Last is the latest step.
	Last message.Step
	// Stale counts the steps that repeat the topics of the step before, because their solve
	// failed. Failure is the error of the latest solve that failed.
	Stale   uint64
	Failure error

	input  *Input
	zone   *time.Location
	parser *intake.Intake
	driver *online.Driver
	folded atomic.Int64

	batch  ingest.Batch // the records that wait to be folded
	bytes  int          // their size
	inStep int          // how many records the current step has
	latest time.Time    // the time of the last record
}

// NewPlayer returns a player with a new engine.
func NewPlayer(in *Input) (*Player, error) {
	engine, err := online.New(in.options.Model)
	if err == nil {
		err = engine.SetPins(in.options.Pins)
	}
	if err != nil {
		return nil, err
	}
	// The sorted records carry their times, so only the text is parsed again.
	text := ingest.ParseOptions{TextFields: in.options.Parse.TextFields, StopWords: in.options.Parse.StopWords, KeepWords: in.options.Parse.KeepWords, Examples: in.options.Model.Examples}
	return &Player{input: in, zone: in.options.Parse.Location(), parser: intake.New(text, in.options.Model.Workers), driver: online.NewDriver(engine)}, nil
}

// Progress returns the number of documents replayed, and the total. Any goroutine may call it.
func (p *Player) Progress() (done, total int64) { return p.folded.Load(), int64(p.input.Documents()) }

// Engine returns the engine. It must not be used during Run.
func (p *Player) Engine() *online.Engine { return p.driver.Engine() }

// Run calls use with each step that has documents. Steps have no topics until a solve has
// succeeded, and Run fails if none does.
func (p *Player) Run(ctx context.Context, use func(message.Step) error) error {
	err := p.input.sorter.Each(ctx, func(entry []byte) error {
		record := decode(entry)
		if p.inStep > 0 && p.beginsStep(record.Time) {
			if err := p.endStep(ctx, use); err != nil {
				return err
			}
		}
		p.batch.Records, p.bytes = append(p.batch.Records, record), p.bytes+len(entry)
		p.inStep, p.latest = p.inStep+1, record.Time
		if len(p.batch.Records) < batchRecords && p.bytes < batchBytes {
			return nil
		}
		return p.fold(ctx)
	})
	if err == nil {
		err = p.endStep(ctx, use)
	}
	if err == nil && p.driver.Engine().Model() == nil {
		return p.Failure
	}
	return err
}

// beginsStep says whether the next record, which has the time t, lies beyond the current step.
func (p *Player) beginsStep(t time.Time) bool {
	step := p.input.options.Step
	if step.Documents > 0 {
		return p.inStep >= step.Documents
	}
	return !step.period(t, p.zone).Equal(step.period(p.latest, p.zone))
}

func (p *Player) fold(ctx context.Context) error {
	docs, _ := p.parser.Parse(&p.batch) // every record has been accepted once already
	for i, r := range p.parser.Accepted() {
		docs[i].ID = append(docs[i].ID, r.Key...)
	}
	err := p.driver.Add(ctx, docs)
	p.folded.Add(int64(len(p.batch.Records)))
	clear(p.batch.Records)
	p.batch.Records, p.bytes = p.batch.Records[:0], 0
	return err
}

// endStep updates the model, and passes it to use. As in the daemon, the last model stays if the solve fails.
func (p *Player) endStep(ctx context.Context, use func(message.Step) error) error {
	if err := p.fold(ctx); err != nil {
		return err
	}
	solved, err := p.driver.Update(ctx)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if err != nil {
		p.Failure, solved = err, &online.Model{Topics: p.Last.Topics, Emerging: p.Last.Emerging}
		if len(solved.Topics) > 0 {
			p.Stale++
		}
	}
	model := message.NewModel(message.Stamp{Schema: message.Schema, Seq: p.Last.Seq + 1}, p.driver.Engine().Documents(), solved)
	model.RecordTime = p.latest
	p.Last, p.inStep = message.NewStep(model.Top(p.input.options.TopWords), solved.Events), 0
	return use(p.Last)
}
