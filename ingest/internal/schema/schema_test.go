package schema

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"os"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/bufbuild/protocompile"
	"github.com/go-json-experiment/json/jsontext"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/dynamicpb"

	"github.com/streamd/streamd/ingest/internal/record"
)

const fixtures = "../../testdata/registry/"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func fixture(name string) string { return string(must(os.ReadFile(fixtures + name))) }

// payload returns the first value of a fixture, without the registry's prefix.
func payload(name string) []byte {
	return must(base64.StdEncoding.DecodeString(strings.Fields(fixture(name))[0]))[5:]
}

// outcome returns a value as JSON, or "!", the reason to reject it, and the error.
func outcome(s *Schema, value []byte) string {
	decoded, err := new(Decoder).Decode(s, value, nil)
	if err != nil {
		return fmt.Sprintf("!%s: %v", s.Reason(err), err)
	}
	return string(decoded)
}

func TestEveryTypeFromAnIndependentEncoder(t *testing.T) {
	for _, c := range []struct {
		format               Format
		schema, values, want string
	}{
		{Avro, "every.avsc", "every-avro.b64", `{"nothing":null,"flag":true,"small":-7,"large":9223372036854775807,"single":1.5,"double":null,` +
			`"text":"a \"café\"\n北京","utf8":"naïve","blob":"AAH/","uuid":"00010203-0405-0607-0809-0a0b0c0d0e0f","price":-0.025,"colour":"GREEN",` +
			`"list":[null,"one"],"titles":{"en":"moon","de":"Mond"},"day":"1969-07-20","clock":"14:30:00.25","millis":"1969-12-31T23:59:59Z",` +
			`"micros":"2024-05-31T14:30:00.000001Z","nanos":"2024-05-31T14:30:00.000000001Z","local":"2024-05-31T14:30:00","chain":{"next":{"next":null}}}`},
		{Protobuf, "every.proto", "every-proto.b64", `{"flag":true,"small":-7,"zigzag":-9,"large":18446744073709551615,"fixed":-5,"single":1.5,"double":null,` +
			`"blob":"AAH/","colour":"GREEN","packed":[1,-2],"loose":[3,4],"titles":{"en":"moon"},"links":{"-1":{"name":"first"}},"word":null,` +
			`"link":{"next":{"next":null,"name":"second"},"name":""},"time":"1969-12-31T23:59:59.5Z","wrapped":0,"free":{"a":["b",null,2]},` +
			`"unset":null,"text":"a \"café\"\n北京","zero":0}`},
	} {
		if got := outcome(must(Compile(c.format, fixture(c.schema), nil)), payload(c.values)); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", c.schema, got, c.want)
		}
	}
}

func TestEveryCutOfAnAvroValueIsRejected(t *testing.T) {
	s, value := must(Compile(Avro, fixture("every.avsc"), nil)), payload("every-avro.b64")
	for n := range len(value) {
		if got := outcome(s, value[:n]); !strings.HasPrefix(got, "!bad_avro: the value ends too soon, at or after the field") {
			t.Errorf("%d bytes give %s", n, got)
		}
	}
}

const (
	proto3    = `syntax = "proto3"; `
	avroChain = `{"type": "record", "name": "L", "fields": [{"name": "next", "type": ["null", "L"]}]}`
	// Kafka Connect names a logical type in these ways.
	connectProto = proto3 + `import "confluent/meta.proto"; message M { int32 day = 1 [(confluent.field_meta) = {
		params: [{key: "connect.version", value: "1"}, {key: "connect.name", value: "io.debezium.time.Date"}]}]; }`
	connectJSON = `{"properties": {"after": {"oneOf": [{"type": "null"}, {"properties": {
		"days": {"items": {"type": "integer", "title": "io.debezium.time.Date"}}, "n": {"title": "date"}}}]}}}`
)

var values = []struct {
	format              Format
	schema, value, want string
}{
	{Avro, `"string"`, "\x08moon", `"moon"`},
	{Avro, `"bytes"`, "moon", `"moon"`},
	{Avro, `"string"`, "\x08moons", "!bad_avro: 1 bytes are left over"},
	{Avro, `"string"`, "\x01", "!bad_avro: a length is negative"},
	{Avro, `"boolean"`, "\x02", "!bad_avro: a boolean"},
	{Avro, `"long"`, strings.Repeat("\xff", 11), "!bad_avro: an integer has more than 64 bits"},
	{Avro, `["null", "int"]`, "\x04", "!bad_avro: the union has 2 choices, and the value has the index 2"},
	{Avro, `{"type": "array", "items": "int"}`, "\x03\x04\x02\x04\x02\x06\x00", "[1,2,3]"}, // The first block gives its size.
	{Avro, `{"type": "record", "name": "V", "namespace": "my-db.public", "fields": [{"name": "default", "type": ["null", "int"], "default": 1}]}`, "\x02\x02", `{"default":1}`},
	{Avro, `{"type": "record", "name": "L", "fields": [{"name": "self", "type": "L"}]}`, "", "!too_deep"},
	{Avro, avroChain, strings.Repeat("\x02", maxDepth) + "\x00", "!too_deep"},
	{Avro, avroChain, strings.Repeat("\x02", maxDepth-1) + "\x00", `{"next":{"next":`},

	{Protobuf, proto3 + `message A { string a = 1; } message B { string b = 1; }`, "\x02\x02\x0a\x01x", `{"b":"x"}`},
	{Protobuf, proto3 + `message A { string a = 1; }`, "\x00\x0a\x01x\x10\x01\x08\x01\x0a\x01y", `{"a":"y"}`},
	{Protobuf, proto3 + `message A {}`, "\x02\x02", "!bad_protobuf: the message index is 1, and the schema has 1 messages there"},
	{Protobuf, proto3 + `message A {}`, "", "!bad_protobuf: the value ends too soon"},
	{Protobuf, proto3 + `message A { string a = 1; }`, "\x00\x0a\x05x", "!bad_protobuf: a field is malformed or cut short"},
	{Protobuf, proto3 + `message A { map<string, string> m = 1; message B { string b = 1; } }`, "\x04\x00\x00", `{"b":""}`},
	{Protobuf, proto3 + `message A { repeated MEntry m = 1; message MEntry { option map_entry = true; string key = 1; string value = 2; } message B { A a = 1; } }`,
		"\x04\x00\x02\x0a\x08\x0a\x06\x0a\x01k\x12\x01v", `{"a":{"m":{"k":"v"}}}`},
	{Protobuf, `syntax = "proto2"; message A { optional group G = 1 { required string s = 2; } extensions 9 to 10; }`, "\x00\x0b\x12\x01x\x0c", `{"g":{"s":"x"}}`},
	{Protobuf, `edition = "2023"; message A { string s = 1; A a = 2 [features.message_encoding = DELIMITED]; }`, "\x00\x13\x0a\x01x\x14", `{"s":null,"a":{"s":"x","a":null}}`},
	{Protobuf, proto3 + `import "google/type/date.proto"; import "google/type/money.proto"; import "confluent/type/decimal.proto";
		message A { google.type.Date d = 1; google.type.Money m = 2; confluent.type.Decimal n = 3; }`,
		"\x00\x0a\x05\x08\xe8\x0f\x10\x05\x12\x02\x10\x01\x1a\x05\x0a\x01\x7b\x18\x01", `{"d":"2024-05-01","m":null,"n":12.3}`},
	{Protobuf, connectProto, "\x00\x08\xa2\x9b\x01", `{"day":"2024-05-31"}`},

	{JSON, `true`, `{"text": "moon"}`, `{"text": "moon"}`},
	{JSON, connectJSON, `{"after": {"days": [19874, null], "n": 3, "o": {"days": 1}}}`, `{"after":{"days":["2024-05-31",null],"n":3,"o":{"days": 1}}}`},
	{JSON, connectJSON, `{"after": {"days": [1`, "!bad_json"},
	{JSON, connectJSON, `{"after": null} 1`, "!bad_json: more follows"},
}

func TestValues(t *testing.T) {
	for _, c := range values {
		s, err := Compile(c.format, c.schema, nil)
		if err != nil {
			t.Errorf("%s: %v", c.schema, err)
		} else if got := outcome(s, []byte(c.value)); !strings.HasPrefix(got, c.want) {
			t.Errorf("%s with %q:\n got %.200s\nwant %s", c.schema, c.value, got, c.want)
		}
	}
}

func TestBadSchemas(t *testing.T) {
	for _, c := range []struct {
		format       Format
		schema, want string
	}{
		{Avro, fixture("envelope.avsc"), "unknown type: io.debezium.connector.postgresql.Source"},
		{Avro, `{"type": "record"`, "EOF"},
		{Avro, strings.Repeat("[", 1000), "nested more than 200 deep"},
		{Protobuf, "message {", "syntax error"},
		{Avro, `{"type": "record", "name": "R", "fields": [], "Namespace": "` + strings.Repeat("n", 2000) + `"}`, "a name of over 1024 bytes"},
		{Protobuf, "message " + strings.Repeat("M", 2000) + " {}", "a name of over 1024 bytes"},
		{Protobuf, strings.Repeat("message M { /* } */ option o = '}'; ", 1000), "nested more than 200 deep"},
		{Protobuf, "option (x) = {" + strings.Repeat("a: 1 ", maxProtoTokens) + "};", "more than 100000 tokens"},
		{"XML", "<a/>", `its type is "XML"`},
	} {
		if _, err := Compile(c.format, c.schema, nil); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.40s: got %v, want %q", c.schema, err, c.want)
		}
	}
}

func TestSmallValuesTakeLittleMemory(t *testing.T) {
	// Each level of this schema doubles the size of its only value, which takes no bytes.
	doubling := `{"type": "record", "name": "R0", "fields": []}`
	for level := 1; level < 60; level++ {
		doubling = fmt.Sprintf(`{"type": "record", "name": "R%d", "fields": [{"name": "a", "type": %s}, {"name": "b", "type": "R%d"}]}`, level, doubling, level-1)
	}
	var nested []byte
	for range 2 * maxDepth {
		nested = protowire.AppendBytes([]byte{0x0a}, nested)
	}
	huge := binary.AppendVarint(nil, 1<<62)
	for _, c := range []struct {
		format Format
		schema string
		value  []byte
		want   string
	}{
		{Avro, doubling, nil, "!too_large"},
		{Avro, `{"type": "array", "items": "null"}`, huge, "!too_large"},
		{Avro, `{"type": "map", "values": "null"}`, huge, "!bad_avro"},
		{Avro, `"string"`, huge, "!bad_avro"},
		{Avro, `{"type": "record", "name": "R", "fields": [{"name": "f", "type": {"type": "fixed", "name": "F", "size": 1e12}, "Default": ""}]}`, nil, "!bad_avro"},
		{Protobuf, proto3 + `message A { A a = 1; }`, append([]byte{0}, nested...), "!too_deep"},
		{Protobuf, proto3 + `message A {}`, huge, "!bad_protobuf"},
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		got := outcome(must(Compile(c.format, c.schema, nil)), c.value)
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; !strings.HasPrefix(got, c.want) || used > 8<<20 {
			t.Errorf("%.60s gives %.80s, and takes %d bytes", c.schema, got, used)
		}
	}
}

func TestTooManyProtobufFields(t *testing.T) {
	value := append([]byte{0}, bytes.Repeat([]byte{0x08, 1}, maxOpenFields+1)...)
	if got := outcome(must(Compile(Protobuf, proto3+`message A { int32 a = 1; }`, nil)), value); !strings.HasPrefix(got, "!too_large") {
		t.Errorf("got %.80s", got)
	}
}

func TestSelection(t *testing.T) {
	for _, c := range []struct {
		format               Format
		schema, values, want string
	}{
		{Avro, "every.avsc", "every-avro.b64", `{"small":-7,"titles":{"en":"moon","de":"Mond"},"chain":{"next":{"next":null}}}`},
		{Protobuf, "every.proto", "every-proto.b64", `{"small":-7,"titles":{"en":"moon"},"link":{"next":{"next":null,"name":"second"}}}`},
	} {
		got, err := new(Decoder).Decode(must(Compile(c.format, fixture(c.schema), nil)), payload(c.values), Select("SMALL", "titles.en", "chain.next", "link.next"))
		if string(got) != c.want {
			t.Errorf("%s: got %s (%v)", c.schema, got, err)
		}
	}
	nulls := must(Compile(Avro, `{"type": "record", "name": "R", "fields": [{"name": "a", "type": {"type": "array", "items": "null"}}]}`, nil))
	if _, err := new(Decoder).Decode(nulls, binary.AppendVarint(nil, 1<<62), Select()); nulls.Reason(err) != record.TooLarge {
		t.Errorf("skipping an endless array gives %v", err)
	}
}

// checkJSON checks that a value gives JSON or an error, and that leaving fields out causes no error.
func checkJSON(t *testing.T, s *Schema, value []byte) {
	whole := false
	for _, fields := range []Selection{nil, Select("text", "chain.next", "link.name", "a.a")} {
		decoded, err := new(Decoder).Decode(s, value, fields)
		if err == nil && !jsontext.Value(decoded).IsValid(record.Lenient...) || err != nil && whole {
			t.Errorf("%q gives %q (%v)", value, decoded, err)
		}
		whole = err == nil
	}
}

func FuzzAvro(f *testing.F) {
	s := must(Compile(Avro, fixture("every.avsc"), nil))
	f.Add(payload("every-avro.b64"))
	f.Fuzz(func(t *testing.T, value []byte) { checkJSON(t, s, value) })
}

// libraryReads reports whether Go's Protobuf library reads a value. It panics on a map key that is repeated with another wire type.
func libraryReads(value []byte, into proto.Message) (ok bool) {
	defer func() { _ = recover() }()
	return proto.UnmarshalOptions{DiscardUnknown: true, RecursionLimit: maxDepth / 4}.Unmarshal(value, into) == nil
}

// Whatever Go's own Protobuf library reads must give the same JSON as the library's encoding of
// it, in which repeats are merged, lists are in one piece and replaced members of a oneof are gone.
func FuzzProtobuf(f *testing.F) {
	s := must(Compile(Protobuf, fixture("every.proto"), nil))
	compiler := protocompile.Compiler{Resolver: protocompile.WithStandardImports(&protocompile.SourceResolver{ImportPaths: []string{fixtures}})}
	descriptor := must(compiler.Compile(context.Background(), "every.proto"))[0].Messages().Get(0)
	whole := payload("every-proto.b64")[1:]
	f.Add(whole)
	f.Add([]byte("\x6a\x04\x08\x01\x0a\x00"))
	f.Add(slices.Concat(whole, []byte("\x72\x01w\x7a\x03\x12\x01n\x50\x07\x5a\x08abcdefgh")))
	f.Add(slices.Concat(whole, []byte("\x7a\x03\x12\x01n\x72\x01w\x10\x01")))
	f.Add(slices.Concat(whole, []byte("\x7a\x03\x12\x01n\x82\x01\x02\x08\x05")))
	read := func(value []byte) (tree map[string]any, err error) {
		decoded, err := new(Decoder).Decode(s, append([]byte{0}, value...), nil)
		if err != nil {
			return nil, err
		}
		return tree, json.Unmarshal(decoded, &tree)
	}
	f.Fuzz(func(t *testing.T, value []byte) {
		checkJSON(t, s, append([]byte{0}, value...))
		message := dynamicpb.NewMessage(descriptor)
		if !libraryReads(value, message) {
			return
		}
		got, err := read(value)
		if want := must(read(must(proto.Marshal(message)))); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q (%v):\n got %v\nwant %v", value, err, got, want)
		}
	})
}

func FuzzSchema(f *testing.F) {
	for _, c := range values {
		f.Add(string(c.format), c.schema, []byte(c.value))
	}
	f.Add(string(Avro), fixture("every.avsc"), payload("every-avro.b64"))
	f.Add(string(Protobuf), fixture("every.proto"), payload("every-proto.b64"))
	f.Fuzz(func(t *testing.T, format, text string, value []byte) {
		// Without times to rewrite, a JSON value is passed on as it is.
		if s, err := Compile(Format(format), text, nil); err == nil && (Format(format) != JSON || json.Valid(value) || outcome(s, value) != string(value)) {
			checkJSON(t, s, value)
		}
	})
}
