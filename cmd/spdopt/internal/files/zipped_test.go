package files

import (
	"archive/zip"
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/table"
)

func TestZippedTableMayNotExpandWithoutBound(t *testing.T) {
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	member, _ := archive.Create("a.csv")
	if _, err := member.Write(bytes.Repeat([]byte("1,2\n"), freeExpansion/4+1)); err != nil || archive.Close() != nil {
		t.Fatal("the write failed")
	}
	err := new(Input).readZippedTable(bytes.NewReader(packed.Bytes()), int64(packed.Len()), table.Options{})
	if err == nil || !strings.Contains(err.Error(), "expands to") {
		t.Errorf("error %v", err)
	}
}

func FuzzZippedTable(f *testing.F) {
	for _, method := range []uint16{zip.Store, zip.Deflate} {
		var packed bytes.Buffer
		archive := zip.NewWriter(&packed)
		member, _ := archive.CreateHeader(&zip.FileHeader{Name: "a.csv", Method: method})
		if _, err := member.Write([]byte("a,b\n1.5,2\n-3,4\n0.5,7\n")); err != nil || archive.Close() != nil {
			f.Fatal("the write failed")
		}
		f.Add(packed.Bytes())
	}
	name := filepath.Join(f.TempDir(), "a.csv.zip")
	f.Fuzz(func(t *testing.T, data []byte) {
		if err := os.WriteFile(name, data, 0o600); err != nil {
			t.Fatal(err)
		}
		if in, err := Open(name, table.Options{}); err == nil {
			in.Close()
		} else if strings.Contains(err.Error(), "\n") {
			t.Fatalf("the error has several lines: %q", err)
		}
	})
}
