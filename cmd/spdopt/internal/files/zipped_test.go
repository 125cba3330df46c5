package files

import (
	"archive/zip"
	"bytes"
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
