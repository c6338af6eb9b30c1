package tensorfile

import (
	"archive/zip"
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"
)

const (
	npyMagic       = "\x93NUMPY"
	maxHeaderBytes = 1 << 16 // bounds what a damaged length field can allocate
)

var (
	npyType  = regexp.MustCompile(`['"]descr['"]\s*:\s*['"]([<>|=]?)([a-zA-Z])(\d*)`)
	npyOrder = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*True`)
	npyShape = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([^)]*)\)`)
)

// npy is a NumPy array whose header has been read.
type npy struct {
	dims    [3]int
	fortran bool
	size    int // bytes in one element
	decode  func([]byte) float64
}

func readNPYHeader(r *bufio.Reader) (*npy, error) {
	// The prefix has six bytes of magic, two of version, and the header's length: two bytes in
	// version 1, and four in later ones.
	var prefix [12]byte
	_, err := io.ReadFull(r, prefix[:10])
	if version := prefix[6]; err == nil && version > 1 {
		_, err = io.ReadFull(r, prefix[10:])
	}
	header := make([]byte, min(maxHeaderBytes, binary.LittleEndian.Uint32(prefix[8:])))
	if err == nil {
		_, err = io.ReadFull(r, header)
	}
	if err != nil {
		return nil, errors.New("the file is cut short in its header")
	}
	kind, shape := npyType.FindStringSubmatch(string(header)), npyShape.FindStringSubmatch(string(header))
	if kind == nil || shape == nil {
		return nil, fmt.Errorf("the header is not that of an array of numbers: %.120q", header)
	}
	n, sides := &npy{fortran: npyOrder.Match(header)}, strings.FieldsFunc(shape[1], func(r rune) bool { return r == ',' || r == ' ' || r == 'L' })
	if len(sides) != 3 {
		return nil, fmt.Errorf("the shape is (%.80s), and a third-order tensor has three sides", shape[1])
	}
	for i, side := range sides {
		n.dims[i], err = strconv.Atoi(side)
		if err != nil || n.dims[i] < 1 || n.dims[i] > MaxSide {
			return nil, fmt.Errorf("the shape is (%.80s): each side must be from 1 to %d", shape[1], MaxSide)
		}
	}
	n.size, _ = strconv.Atoi(kind[3])
	n.decode = decoder(kind[1] == ">", kind[2]+kind[3])
	if n.decode == nil {
		return nil, fmt.Errorf("the type is %q: want float32, float64, an integer or bool; convert it with astype", kind[2]+kind[3])
	}
	return n, nil
}

func decoder(big bool, kind string) func([]byte) float64 {
	var order binary.ByteOrder = binary.LittleEndian
	if big {
		order = binary.BigEndian
	}
	unsignedByte := func(b []byte) float64 { return float64(b[0]) }
	return map[string]func([]byte) float64{
		"f4": func(b []byte) float64 { return float64(math.Float32frombits(order.Uint32(b))) },
		"f8": func(b []byte) float64 { return math.Float64frombits(order.Uint64(b)) },
		"i1": func(b []byte) float64 { return float64(int8(b[0])) },
		"i2": func(b []byte) float64 { return float64(int16(order.Uint16(b))) },
		"i4": func(b []byte) float64 { return float64(int32(order.Uint32(b))) },
		"i8": func(b []byte) float64 { return float64(int64(order.Uint64(b))) },
		"u2": func(b []byte) float64 { return float64(order.Uint16(b)) },
		"u4": func(b []byte) float64 { return float64(order.Uint32(b)) },
		"u8": func(b []byte) float64 { return float64(order.Uint64(b)) },
		"u1": unsignedByte, "b1": unsignedByte,
	}[kind]
}

func (n *npy) each(r *bufio.Reader, use Use) error {
	outer, inner := n.dims[0], n.dims[2]
	if n.fortran {
		outer, inner = inner, outer
	}
	fibre := make([]byte, inner*n.size)
	for a := range outer {
		for j := range n.dims[1] {
			if _, err := io.ReadFull(r, fibre); errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
				return fmt.Errorf("the file is cut short: it ends after about %d of its %d entries", (a*n.dims[1]+j)*inner, outer*n.dims[1]*inner)
			} else if err != nil {
				return err
			}
			for b := range inner {
				i, k, x := a, b, n.decode(fibre[b*n.size:])
				if n.fortran {
					i, k = b, a
				}
				if !(math.Abs(x) <= maxValue) {
					return fmt.Errorf("entry [%d, %d, %d] is %v: %w", i, j, k, x, errNotFinite)
				}
				use(i, j, k, x)
			}
		}
	}
	if _, err := r.Peek(1); err == nil {
		return errors.New("more data follows the array than its shape has room for")
	} else if !errors.Is(err, io.EOF) {
		return err
	}
	return nil
}

// Array is a named array of float64 values in row-major order, for [WriteNPZ].
type Array struct {
	Name  string
	Shape []int
	Data  []float64
}

// WriteNPY writes one array as NumPy does.
func WriteNPY(w io.Writer, a Array) error {
	var shape string
	for _, side := range a.Shape {
		shape += fmt.Sprint(side, ", ")
	}
	// The padding makes the data start at byte 128, since the format asks for a multiple of 64.
	header := fmt.Sprintf("%-117s\n", "{'descr': '<f8', 'fortran_order': False, 'shape': ("+shape+"), }")
	if _, err := w.Write(append(binary.LittleEndian.AppendUint16([]byte(npyMagic+"\x01\x00"), uint16(len(header))), header...)); err != nil {
		return err
	}
	return binary.Write(w, binary.LittleEndian, a.Data)
}

// WriteNPZ writes arrays as numpy.savez does.
func WriteNPZ(w io.Writer, arrays ...Array) error {
	archive := zip.NewWriter(w)
	for _, a := range arrays {
		member, err := archive.Create(a.Name + ".npy")
		if err == nil {
			err = WriteNPY(member, a)
		}
		if err != nil {
			return err
		}
	}
	return archive.Close()
}
