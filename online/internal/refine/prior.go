package refine

import "math"

const (
	// maxPriorTopics stops a skewed prior's total from growing with the number of topics, where its largest parameters would swamp the documents.
	maxPriorTopics = 50
	// maxPriorShare keeps an even prior's total under this share of a mean document's words, for the same reason.
	maxPriorShare = 0.6
	// minPrior lets a topic that no document has used win one back.
	minPrior = 1e-3
	// In collapsed variational Bayes, documents of under fullPriorWords words get a smaller prior, in proportion.
	fullPriorWords = 40
	// These are the mean and the skew of the prior of collapsed variational Bayes. More skew makes topics more distinct, and predicts less well.
	collapsedAlpha, collapsedSkew = 0.12, 0.7
)

// Prior is the assumption on how documents mix topics.
type Prior struct {
	// sparsity shrinks a topic that has only a word or two of a document, as
	// variational Bayes and Gibbs sampling do.
	sparsity float32
	// A topic is active in a document if it has this share of the strongest topic's words, or one whole word.
	activeShare float32
	// The Dirichlet parameters have a mean of alpha and a sum of at most maxTotal.
	// They are in proportion to the topics' shares to the power skew.
	alpha, maxTotal, skew float64
}

var (
	// batchPrior is for sweeps over the sample. It is asymmetric, so that a few
	// broad topics take the common words, which makes the rest more coherent.
	batchPrior = Prior{sparsity: 0.25, activeShare: 0.05, alpha: 0.1, maxTotal: 0.1 * maxPriorTopics, skew: 1.9}
	// onlinePrior is for online EM, and is nearly even. Over many rounds a skewed prior feeds the
	// large topics and starves the small ones, which predicts held-out words less well.
	onlinePrior = Prior{sparsity: 1.8, activeShare: 0.12, alpha: 0.12, maxTotal: 0.12 * maxPriorTopics, skew: 0.3}
	// clusterPrior gives a short text to its strongest topic, or to two.
	clusterPrior = Prior{sparsity: 3, activeShare: 0.3, alpha: 0.001, maxTotal: 1}
)

// BatchPrior returns the prior for sweeps over a sample, given the topics wanted and the documents' mean length.
func BatchPrior(topics int, length float64) Prior { return batchPrior.unlessMany(topics, length) }

// OnlinePrior is like BatchPrior, for online EM.
func OnlinePrior(topics int, length float64) Prior { return onlinePrior.unlessMany(topics, length) }

// unlessMany replaces p with an even prior for over denseTopics topics. Among so many, a
// skewed one leaves most with no common words, and those then predict a document badly.
func (p Prior) unlessMany(topics int, length float64) Prior {
	if topics <= denseTopics {
		return p
	}
	return Prior{sparsity: 0.8, activeShare: p.activeShare, alpha: 0.1, maxTotal: maxPriorShare * length}
}

// collapsedPrior returns the prior of collapsed variational Bayes, which needs no shrinking.
func collapsedPrior(topics int, length float64) Prior {
	p := BatchPrior(topics, length)
	p.alpha, p.skew = collapsedAlpha*min(1, length/fullPriorWords), min(p.skew, collapsedSkew)
	return p
}

// alphas returns the Dirichlet parameter of each topic.
func (p Prior) alphas(shares []float64) []float32 {
	var total float64
	for _, share := range shares {
		total += math.Pow(share, p.skew)
	}
	alphas, scale := make([]float32, len(shares)), min(p.maxTotal, p.alpha*float64(len(shares)))/max(total, tiny)
	for j, share := range shares {
		alphas[j] = float32(scale*math.Pow(share, p.skew) + minPrior)
	}
	return alphas
}
