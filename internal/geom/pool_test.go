package geom

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestPoolKeepsOnlyWhatIsUsed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, spare, busy := new(pool), new(Workspace), new(Workspace)
		p.put(spare)
		p.put(busy)
		for range 6 {
			time.Sleep(sweepEvery * 2 / 3)
			if p.get() != busy {
				t.Fatal("the workspace in use was not handed back")
			}
			p.put(busy)
		}
		if p.get() != busy || p.get() != nil {
			t.Fatal("the spare workspace was kept")
		}
		p.put(busy)
		time.Sleep(3 * sweepEvery)
		if p.get() != nil {
			t.Fatal("an idle pool kept a workspace")
		}
	})
}
