package schema

import (
	"cmp"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"text/scanner"

	"github.com/bufbuild/protocompile"
	"github.com/bufbuild/protocompile/options"
	"github.com/bufbuild/protocompile/parser"
	"github.com/bufbuild/protocompile/reporter"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
	"google.golang.org/protobuf/types/descriptorpb"

	"github.com/streamd/streamd/ingest/internal/record"
)

// messageType holds what is needed to read one type of Protobuf message. Types may form cycles.
type messageType struct {
	fields []protoField   // in order of their numbers
	nested []*messageType // the types declared in it, as message indexes count them
	// wellKnown writes a type that has a form of its own in JSON. It is nil for the others.
	wellKnown func(d *Decoder, t *messageType, fields []wireField)
}

type protoField struct {
	name, folded string
	number       protowire.Number
	kind         protoreflect.Kind // This is zero if the field's type is in a file that is not known.
	oneof        int               // This is one more than the index of its oneof, or zero.

	repeated, isMap bool
	nullable        bool // The field is null when it is absent, and has no default.
	mayBeGroup      bool // In a file of an edition, a message can be encoded as a group.

	message *messageType
	enum    protoreflect.EnumValueDescriptors
	time    *timeType
}

// builtIn holds the files that registries let a schema import without a reference, besides
// google/protobuf's, as far as their types can hold a time or an id.
var builtIn = protocompile.WithStandardImports(&protocompile.SourceResolver{Accessor: protocompile.SourceAccessorFromMap(map[string]string{
	"google/type/date.proto":       `syntax = "proto3"; package google.type; message Date { int32 year = 1; int32 month = 2; int32 day = 3; }`,
	"confluent/type/decimal.proto": `syntax = "proto3"; package confluent.type; message Decimal { bytes value = 1; uint32 precision = 2; int32 scale = 3; }`,
})})

func compileProtobuf(text string, references []Source) (*Schema, error) {
	files := new(protoregistry.Files)
	for _, r := range references {
		if _, err := addProtoFile(files, r); err != nil {
			return nil, fmt.Errorf("its reference %q: %w", r.Name, err)
		}
	}
	file, err := addProtoFile(files, Source{Name: "(schema)", Text: text})
	if err != nil {
		return nil, err
	}
	top := converter{map[protoreflect.FullName]*messageType{}, file.implicit}.list(file.Messages())
	return &Schema{malformed: record.BadProtobuf, write: func(d *Decoder, value []byte) { d.protobufValue(top, value) }}, nil
}

// protoFile is a parsed and linked file.
type protoFile struct {
	protoreflect.FileDescriptor
	// implicit holds the entry types of the fields that are written as map<K, V>.
	// Message indexes count only the types that the text declares.
	implicit map[protoreflect.FullName]bool
}

// addProtoFile parses a file and adds it to files, unless they have one of its name. An import that
// is neither there nor built in is let pass, since most such files only define options.
func addProtoFile(files *protoregistry.Files, source Source) (file protoFile, err error) {
	file.FileDescriptor, err = files.FindFileByPath(source.Name)
	if err == nil {
		return file, nil
	}
	if err := checkProtoText(source.Text); err != nil {
		return file, err
	}
	faults := reporter.NewHandler(nil)
	tree, err := parser.Parse(source.Name, strings.NewReader(source.Text), faults)
	if err != nil {
		return file, err
	}
	// The parser's validation is off, since it forbids the declared entry types that registries write for maps.
	parsed, err := parser.ResultFromAST(tree, false, faults)
	if err != nil {
		return file, err
	}
	described := parsed.FileDescriptorProto()
	file.implicit = map[protoreflect.FullName]bool{}
	described.Service = nil // No value needs them.
	if err := file.noteImplicit(protoreflect.FullName(described.GetPackage()), described.GetMessageType()); err != nil {
		return file, err
	}
	if _, err := options.InterpretUnlinkedOptions(parsed); err != nil {
		return file, err
	}
	for _, name := range described.GetDependency() {
		if err := addBuiltIn(files, name); err != nil {
			return file, err
		}
	}
	file.FileDescriptor, err = protodesc.FileOptions{AllowUnresolvable: true}.New(described, files)
	if err != nil {
		return file, err
	}
	return file, files.RegisterFile(file.FileDescriptor)
}

// maxProtoTokens admits a file of some 15,000 fields. The parser can take a kilobyte for each
// token, and more than linear time, so a higher limit lets one schema hold up reading for longer.
const maxProtoTokens = 100_000

// checkProtoText refuses a file that is too long or too deeply nested for the parser.
func checkProtoText(text string) error {
	var tokens scanner.Scanner
	tokens.Init(strings.NewReader(text))
	tokens.Mode = scanner.ScanIdents | scanner.ScanInts | scanner.ScanChars | scanner.ScanStrings | scanner.ScanComments | scanner.SkipComments
	tokens.Error = func(*scanner.Scanner, string) {} // The parser reports what is really wrong.
	for depth, count := 0, 0; count <= maxProtoTokens; count++ {
		if depth > maxDepth {
			return errDeepSchema
		}
		switch tokens.Scan() {
		case '{', '[', '<':
			depth++
		case '}', ']', '>':
			depth = max(0, depth-1)
		case scanner.EOF:
			return nil
		}
	}
	return fmt.Errorf("it has more than %d tokens", maxProtoTokens)
}

// noteImplicit must run before the options are interpreted, while only the parser's own entry types are marked.
// It fails if a package or a message has too long a name.
func (f protoFile) noteImplicit(parent protoreflect.FullName, messages []*descriptorpb.DescriptorProto) error {
	if len(parent) > maxNameBytes {
		return errLongName
	}
	for _, m := range messages {
		name := parent.Append(protoreflect.Name(m.GetName()))
		f.implicit[name] = m.GetOptions().GetMapEntry()
		if err := f.noteImplicit(name, m.GetNestedType()); err != nil {
			return err
		}
	}
	return nil
}

// addBuiltIn adds the built-in file of a name to files, if there is one and they lack it.
func addBuiltIn(files *protoregistry.Files, name string) error {
	if _, err := files.FindFileByPath(name); err == nil {
		return nil
	}
	found, _ := builtIn.FindFileByPath(name) // The only error is that there is none.
	switch {
	case found.Desc != nil:
		return files.RegisterFile(found.Desc)
	case found.Source != nil:
		text, _ := io.ReadAll(found.Source) // It is in memory.
		_, err := addProtoFile(files, Source{name, string(text)})
		return err
	}
	return nil
}

// converter converts message types from the library's form, each only once.
type converter struct {
	done     map[protoreflect.FullName]*messageType
	implicit map[protoreflect.FullName]bool // as in protoFile
}

func (c converter) list(messages protoreflect.MessageDescriptors) (types []*messageType) {
	for i := range messages.Len() {
		if m := messages.Get(i); !c.implicit[m.FullName()] {
			types = append(types, c.of(m))
		}
	}
	return types
}

func (c converter) of(m protoreflect.MessageDescriptor) *messageType {
	if t := c.done[m.FullName()]; t != nil {
		return t
	}
	t := &messageType{wellKnown: wellKnown(m.FullName())}
	c.done[m.FullName()] = t
	for i := range m.Fields().Len() {
		t.fields = append(t.fields, c.field(m.Fields().Get(i)))
	}
	slices.SortFunc(t.fields, func(a, b protoField) int { return cmp.Compare(a.number, b.number) })
	t.nested = c.list(m.Messages())
	return t
}

func (c converter) field(f protoreflect.FieldDescriptor) protoField {
	field := protoField{
		name: string(f.Name()), folded: foldName(string(f.Name())), number: f.Number(), kind: f.Kind(),
		repeated: f.Cardinality() == protoreflect.Repeated, isMap: f.IsMap(), nullable: f.HasPresence(), time: connectTime(f),
	}
	if oneof := f.ContainingOneof(); oneof != nil && !oneof.IsSynthetic() {
		field.oneof = 1 + oneof.Index()
	}
	switch field.kind {
	case protoreflect.MessageKind, protoreflect.GroupKind:
		field.message, field.mayBeGroup = c.of(f.Message()), f.Syntax() == protoreflect.Editions
	case protoreflect.EnumKind:
		field.enum = f.Enum().Values()
	}
	return field
}

// connectName matches the name of a logical type of Kafka Connect or Debezium.
var connectName = regexp.MustCompile(`\b(io\.debezium\.time|org\.apache\.kafka\.connect\.data)\.\w+`)

// connectTime returns the time type that Kafka Connect has named in a field's confluent.field_meta option, or nil.
func connectTime(f protoreflect.FieldDescriptor) *timeType {
	all, _ := f.Options().(*descriptorpb.FieldOptions)
	for _, option := range all.GetUninterpretedOption() {
		if t := timeTypes[connectName.FindString(option.GetAggregateValue())]; t != nil {
			return t
		}
	}
	return nil
}
