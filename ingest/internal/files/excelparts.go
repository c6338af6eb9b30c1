package files

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"
)

// These limit a workbook's XML, since excelize makes a structure in memory of each element
// outside the sheets, and of each in the current row.
const (
	maxSharedElements = 1 << 23 // A distinct string takes two.
	maxRowElements    = 1 << 18 // A row has at most 16,384 cells.
	maxXMLDepth       = 100
)

// partSizes measures the parts of a workbook.
type partSizes struct {
	sharedElements int   // This counts the elements outside the sheets.
	widestRow      int64 // This is the most elements in a row.
	longestString  int64 // This is the most bytes in a shared string.
}

// checkParts checks the checksums, the XML and the sizes of a workbook. Without it, excelize
// would take damage for the end of a sheet.
func checkParts(archive *zip.Reader) error {
	var sizes partSizes
	for _, f := range archive.File {
		name := strings.ToLower(strings.ReplaceAll(f.Name, `\`, "/"))
		if !isLoaded(name) {
			continue
		}
		if err := sizes.add(f, strings.HasPrefix(name, "xl/worksheets/")); err != nil {
			return fmt.Errorf("the workbook's part %q cannot be read: %w", f.Name, err)
		}
	}
	// Each cell gets its own copy of a shared string.
	if sizes.widestRow*sizes.longestString > maxWorkbookBytes {
		return errInflates
	}
	return nil
}

// isLoaded reports whether excelize may decode the part of a name in lower case.
func isLoaded(name string) bool {
	if strings.HasPrefix(name, "xl/pivotcache/") || strings.HasPrefix(name, "xl/externallinks/") {
		return false
	}
	return strings.HasPrefix(name, "xl/") && strings.HasSuffix(name, ".xml") || strings.HasSuffix(name, ".rels") || name == "[content_types].xml"
}

func (s *partSizes) add(f *zip.File, isSheet bool) error {
	part, err := openZipMember(f)
	if err != nil {
		return err
	}
	defer part.Close()
	var (
		depth                  int
		inRow                  bool
		rowElements, textBytes int64
	)
	for decoder := xml.NewDecoder(part); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		switch t := token.(type) {
		case xml.StartElement:
			depth++
			switch {
			case t.Name.Local == "row":
				inRow, rowElements = true, 0
			case t.Name.Local == "si":
				textBytes = 0
			case inRow:
				rowElements++
			}
			if !isSheet {
				s.sharedElements++
			}
		case xml.EndElement:
			depth--
			inRow = inRow && t.Name.Local != "sheetData"
			if t.Name.Local == "si" {
				s.longestString = max(s.longestString, textBytes)
			}
		case xml.CharData:
			textBytes += int64(len(t))
		}
		s.widestRow = max(s.widestRow, rowElements)
		switch {
		case depth > maxXMLDepth || rowElements > maxRowElements:
			return errors.New("it is nested deeper, or has a wider row, than any spreadsheet")
		case s.sharedElements > maxSharedElements:
			return fmt.Errorf("the strings and styles are over the limit of %d XML elements: save the sheets as CSV", maxSharedElements)
		}
	}
}
