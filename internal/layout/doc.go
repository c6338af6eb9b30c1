// Package layout holds only tests. They check the rules of the source tree: the
// direction of imports, the size of two folders, package comments, and the
// headers of if and switch statements. They read the source as text, and must
// not import any other package of streamd.
package layout
