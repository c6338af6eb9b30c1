package files

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"
)

// These limit a workbook's XML, since excelize makes a structure in memory of each element
// outside the sheets, and of each in the current row.
const (
	maxSharedElements = 1 << 23 // A distinct string takes two.
	maxRowElements    = 1 << 18 // A row has at most 16,384 cells.
	maxXMLDepth       = 100
)

// These limit the time, since excelize looks for each sheet among all the others and among all relationships.
const (
	maxSheets       = 4096
	maxSheetLookups = 1 << 26 // This is the sheets times the most relationships in a part.
)

// partSizes measures the parts of a workbook.
type partSizes struct {
	sharedElements int   // This counts the elements outside the sheets.
	widestRow      int64 // This is the most elements in a row.
	longestString  int64 // This is the most bytes in a shared string.

	sheets        []string         // Each sheet names its part by the id of a relationship.
	relationships int              // This is the most in a part.
	members       map[string]int64 // This is the size of the largest member with each base name.
	targets       map[string]int64 // This is the size of the largest member that a relationship id may name.
}

// checkParts checks the checksums, the XML and the sizes of a workbook. Without it, excelize
// would take damage for the end of a sheet. It returns a bound on the bytes of all the sheets,
// which can be more than the workbook's, since sheets may share a part.
func checkParts(archive *zip.Reader) (sheetBytes int64, err error) {
	sizes := partSizes{members: map[string]int64{}, targets: map[string]int64{}}
	for _, f := range archive.File {
		base := path.Base(partName(f.Name))
		sizes.members[base] = max(sizes.members[base], int64(min(f.UncompressedSize64, maxWorkbookBytes)))
	}
	for _, f := range archive.File {
		name := partName(f.Name)
		if !isLoaded(name) {
			continue
		}
		if err := sizes.add(f, strings.HasPrefix(name, "xl/worksheets/")); err != nil {
			return 0, fmt.Errorf("the workbook's part %q cannot be read: %w", f.Name, err)
		}
	}
	// Each cell gets its own copy of a shared string.
	if sizes.widestRow*sizes.longestString > maxWorkbookBytes {
		return 0, errInflates
	}
	if len(sizes.sheets)*sizes.relationships > maxSheetLookups {
		return 0, errors.New("the workbook has too many links for its number of sheets: save the sheets as CSV")
	}
	for _, id := range sizes.sheets {
		sheetBytes += sizes.targets[id]
	}
	return sheetBytes, nil
}

// partName returns the name of a part in lower case, with forward slashes.
func partName(name string) string { return strings.ToLower(strings.ReplaceAll(name, `\`, "/")) }

// attribute returns the value of the last attribute of that name, as a decoder does.
func attribute(element xml.StartElement, name string) (value string) {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			value = a.Value
		}
	}
	return value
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
		depth, relationships   int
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
			case t.Name.Local == "sheet":
				s.sheets = append(s.sheets, attribute(t, "id"))
			case t.Name.Local == "Relationship":
				relationships++
				s.relationships = max(s.relationships, relationships)
				id, target := attribute(t, "Id"), path.Base(path.Clean(partName(attribute(t, "Target"))))
				if size := s.members[target]; size > s.targets[id] {
					s.targets[id] = size
				}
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
		case len(s.sheets) > maxSheets:
			return fmt.Errorf("it lists more than the limit of %d sheets", maxSheets)
		case s.sharedElements > maxSharedElements:
			return fmt.Errorf("the strings and styles are over the limit of %d XML elements: save the sheets as CSV", maxSharedElements)
		}
	}
}
