package layout

import (
	"go/ast"
	"go/token"
	"testing"
)

func TestEveryPackageHasADocComment(t *testing.T) {
	documented := map[string]bool{}
	for _, file := range sourceFiles(t) {
		documented[file.dir()] = documented[file.dir()] || !file.isTest() && file.Doc.Text() != ""
	}
	for dir, ok := range documented {
		if !ok {
			t.Errorf("%s has no package comment", dir)
		}
	}
}

// An assignment or a call in the header of an if or a switch is easy to miss,
// because a reader expects only a condition there.
func TestHeadersOnlyDeclare(t *testing.T) {
	for _, file := range sourceFiles(t) {
		for node := range ast.Preorder(file.File) {
			statement := initStatement(node)
			if assignment, ok := statement.(*ast.AssignStmt); statement == nil || ok && assignment.Tok == token.DEFINE {
				continue
			}
			t.Errorf("%s: only a := declaration may stand in this header; give the statement its own line", file.positions.Position(statement.Pos()))
		}
	}
}

// initStatement returns the statement before the semicolon of an if or a switch, or nil.
func initStatement(node ast.Node) ast.Stmt {
	switch node := node.(type) {
	case *ast.IfStmt:
		return node.Init
	case *ast.SwitchStmt:
		return node.Init
	case *ast.TypeSwitchStmt:
		return node.Init
	}
	return nil
}
