package workbook

import (
	"archive/zip"
	"bytes"
	"strings"
	"testing"
)

const (
	space     = `xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"`
	relations = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
	styles    = `<numFmts><numFmt numFmtId="164" formatCode="mmm"/>` +
		`<numFmt numFmtId="165" formatCode="0.0 &quot;days&quot;"/></numFmts>` +
		`<cellXfs><xf numFmtId="0"/><xf numFmtId="164"/><xf numFmtId="165"/></cellXfs>`
	sheets = `<sheets><sheet name="S" sheetId="1" r:id="a"/></sheets>`
	rows   = `<row r="2"><c r="B2" t="s"><v>0</v></c></row>` +
		`<row r="3"><c r="B3" s="1"><v>45292</v></c><c r="C3" s="2"><v>0.12345678901234568</v></c></row>`
)

func build(rows, styles string) []byte {
	related := func(kind, target string) string {
		return `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">` +
			`<Relationship Id="a" Type="` +
			relations + "/" + kind + `" Target="` + target + `"/></Relationships>`
	}
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for name, text := range map[string]string{
		"_rels/.rels":                related("officeDocument", "xl/workbook.xml"),
		"xl/_rels/workbook.xml.rels": related("worksheet", "worksheets/sheet1.xml"),
		"xl/workbook.xml":            `<workbook ` + space + ` xmlns:r="` + relations + `">` + sheets + `</workbook>`,
		"xl/sharedStrings.xml":       `<sst ` + space + `><si><t>a, "b"</t></si></sst>`,
		"xl/styles.xml":              `<styleSheet ` + space + `>` + styles + `</styleSheet>`,
		"xl/worksheets/sheet1.xml":   `<worksheet ` + space + `><sheetData>` + rows + `</sheetData></worksheet>`,
	} {
		part, _ := archive.CreateHeader(&zip.FileHeader{Name: name})
		_, _ = part.Write([]byte(text))
	}
	_ = archive.Close()
	return out.Bytes()
}

func render(file []byte) ([]byte, error) { return CSV(bytes.NewReader(file), int64(len(file)), "") }

func TestCells(t *testing.T) {
	want := "\n" + `"a, ""b""",` + "\n2024-01-01,0.12345678901234568\n"
	if got, err := render(build(rows, styles)); string(got) != want {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestRefusals(t *testing.T) {
	for want, file := range map[string][]byte{
		"checksum": bytes.Replace(build(rows, styles), []byte("45292"), []byte("45293"), 1),
		"syntax":   build(rows+"<row>", styles),
		"nested":   build(strings.Repeat("<row>", 100), styles),
		"unzip":    build(rows, strings.Repeat(" ", maxPartBytes)),
		"span":     build(`<row r="999999"><c r="XFD999999"><v>1</v></c></row>`, styles),
		"empty":    build("", styles),
	} {
		if _, err := render(file); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", want, err)
		}
	}
}

// FuzzCSV varies the parts, since a change to the archive only breaks a checksum.
func FuzzCSV(f *testing.F) {
	f.Add(rows, styles)
	f.Fuzz(func(t *testing.T, rows, styles string) {
		if text, err := render(build(rows, styles)); (err == nil) == (len(text) == 0) {
			t.Errorf("got %q, %v", text, err)
		}
	})
}
