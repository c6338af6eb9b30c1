// Package burst finds words, and pairs of words, that have suddenly become
// frequent. It goes by counts and record time alone, and knows nothing of topics.
//
// A [Store] holds the first words of the latest documents. [Store.Detect] is a
// scan statistic: for windows of several lengths, it compares a term's document
// frequency in the window with that in the rest of the store.
package burst
