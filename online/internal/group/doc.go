// Package group arranges related topics in a tree, by the words that they share. The tree follows
// the one before it, so that its groups keep their members, ids and labels. The package must not
// know how topics are fitted.
package group
