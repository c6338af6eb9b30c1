package online

// Choice is a number of topics that an engine has chosen, under [Options.AutoTopics].
type Choice struct {
	Topics int
	Reason string // a clause in English, for a log
}

// Choice returns the number of topics that is in force. It is zero without [Options.AutoTopics], and before
// the first basis. It is saved with the engine, and reviewed when the stream has grown or changed.
func (e *Engine) Choice() Choice {
	if c := e.moments.State().Choice; c.Topics > 0 {
		return Choice{c.Topics, c.Reason()}
	}
	return Choice{}
}

// topics returns how many topics a solve looks for.
func (e *Engine) topics() int { return e.moments.Topics() }
