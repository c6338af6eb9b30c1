// Package planted draws documents from known topics, by LDA's generative process. It gives
// tests, benchmarks and the demo a ground truth to compare with. It must not know how topics
// are fitted.
package planted

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/streamd/streamd/online"
)

const (
	// A word's probability is proportional to 1/(rank + rankOffset), by the Zipf–Mandelbrot law. A
	// larger offset makes topics flatter, and harder to recover.
	rankOffset = 10
	// defaultAlpha0 gives most documents one or two main topics. A larger value mixes more, which
	// makes the topics harder to recover.
	defaultAlpha0 = 0.5
)

// Topic is a distribution over words.
type Topic struct {
	Words  []string
	Weight float64 // proportional to its share of the documents

	cumulative []float64
}

// NewTopic returns a topic whose words have probabilities that fall with their rank, as in real text.
func NewTopic(words []string) Topic {
	p := make([]float64, len(words))
	for rank := range p {
		p[rank] = 1 / float64(rank+rankOffset)
	}
	floats.Scale(1/floats.Sum(p), p)
	return Topic{Words: words, Weight: 1, cumulative: floats.CumSum(p, p)}
}

// Word returns a pronounceable word for a number. Different numbers get different words.
func Word(number int) string {
	const consonants, vowels = "bdfgklmnprstvz", "aeiou"
	word := []byte("qu")
	for i := 0; i < 2 || number > 0; i++ {
		word = append(word, vowels[number%len(vowels)], consonants[number/len(vowels)%len(consonants)])
		number /= len(vowels) * len(consonants)
	}
	return string(word)
}

// Numbered returns a topic of size words: Word(first), Word(first+1) and so on.
func Numbered(first, size int) Topic {
	words := make([]string, size)
	for i := range words {
		words[i] = Word(first + i)
	}
	return NewTopic(words)
}

// Distance returns the total variation distance, from 0 to 1, between t and the nearest topic
// in found. It also returns that topic's index.
func (t Topic) Distance(found []online.Topic) (distance float64, index int) {
	p, before := make(map[string]float64, len(t.Words)), 0.0
	for i, word := range t.Words {
		p[word] += t.cumulative[i] - before
		before = t.cumulative[i]
	}
	distance = math.Inf(1)
	for i, other := range found {
		d := 1.0
		for _, w := range other.Words {
			d -= min(p[w.Word], float64(w.P))
		}
		if d < distance {
			distance, index = d, i
		}
	}
	return distance, index
}

// Source mixes topics into documents.
type Source struct {
	Topics []Topic
	Alpha0 float64 // the Dirichlet concentration α₀: the higher it is, the more topics a document mixes
}

// New returns a source of k topics, with size words each. Each topic shares the last fifth of
// its words with the next.
func New(k, size int) Source {
	s := Source{Alpha0: defaultAlpha0}
	for i := range k {
		s.Topics = append(s.Topics, Numbered(i*size*4/5, size))
	}
	return s
}

// Families returns a source of some families of topics, one after another. Every fourth word of a
// topic is common to its family, and no word is in two families.
func Families(families, topics, size int) Source {
	const commonEvery = 4
	s := Source{Alpha0: defaultAlpha0}
	for i := range families * topics {
		t := Numbered(i*size, size)
		for rank := 0; rank < size && i%topics > 0; rank += commonEvery {
			t.Words[rank] = s.Topics[i-1].Words[rank]
		}
		s.Topics = append(s.Topics, t)
	}
	return s
}

func draw(rng *rand.Rand, cumulative []float64) int {
	at, _ := slices.BinarySearch(cumulative, rng.Float64()*cumulative[len(cumulative)-1])
	return at
}

// Words draws a document.
func (s Source) Words(rng *rand.Rand, length int) []string {
	var total float64
	for _, t := range s.Topics {
		total += t.Weight
	}
	mix := make([]float64, len(s.Topics))
	for floats.Sum(mix) == 0 {
		for i, t := range s.Topics {
			if t.Weight > 0 {
				mix[i] = distuv.Gamma{Alpha: s.Alpha0 * t.Weight / total, Beta: 1, Src: rng}.Rand()
			}
		}
	}
	floats.CumSum(mix, mix)
	words := make([]string, length)
	for i := range words {
		t := &s.Topics[draw(rng, mix)]
		words[i] = t.Words[draw(rng, t.cumulative)]
	}
	return words
}

// Text draws a document as a line of text.
func (s Source) Text(rng *rand.Rand, length int) string {
	return strings.Join(s.Words(rng, length), " ")
}

// Documents draws count documents of length words each.
func (s Source) Documents(rng *rand.Rand, count, length int) []online.Document {
	docs := make([]online.Document, count)
	for i := range docs {
		for _, word := range s.Words(rng, length) {
			docs[i].Add([]byte(word), 1)
		}
	}
	return docs
}

// Everyday returns a source of eight topics made of common English words.
func Everyday() Source {
	s := Source{Alpha0: defaultAlpha0}
	for _, words := range []string{
		"orbit rocket launch planet moon satellite telescope comet astronaut galaxy crater capsule lander gravity eclipse nebula booster asteroid probe solar",
		"oven flour butter recipe sauce garlic dough simmer onion pepper bake skillet broth sugar roast knead basil whisk vinegar lemon",
		"goal match striker league coach penalty season keeper stadium referee tackle midfield corner derby winger offside fans trophy header pitch",
		"market shares bond investor profit bank inflation dividend earnings currency broker loan yield merger budget trader equity rates fund debt",
		"doctor patient vaccine clinic fever surgery nurse dose symptom therapy infection diagnosis ward allergy tablet pulse virus wound scan recovery",
		"guitar melody chord album drummer concert piano chorus rhythm singer violin tempo lyrics bass stage orchestra ballad studio encore tune",
		"storm rain forecast wind frost thunder cloud drought humidity snow breeze flood hail sunshine fog gale monsoon drizzle lightning pressure",
		"seed soil compost prune blossom root shovel weed harvest greenhouse mulch tulip hedge orchard sprout lawn bulb vine trellis rake",
	} {
		s.Topics = append(s.Topics, NewTopic(strings.Fields(words)))
	}
	return s
}
