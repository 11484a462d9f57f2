//go:build !go1.27

package hugeheap

// A package is initialised as soon as its imports are. Any further import would put this one behind the costly ones.
import (
	"runtime"
	"syscall"
	"unsafe"
)

const (
	// chunkSize is the step in which the runtime maps its heap. Advice lasts only for memory that is mapped.
	chunkSize = 4 << 20
	// probeSize is too large for the allocator's caches, so a probe comes from the heap's end.
	probeSize = 256 << 10
	// startPercent triples the smallest heap goal: two chunks, and the rest of the one before them.
	startPercent = 300
)

// setGCPercent is debug.SetGCPercent, whose package is initialised too late.
//
//go:linkname setGCPercent runtime/debug.setGCPercent
func setGCPercent(percent int32) (previous int32)

var enabled bool

func init() {
	if percent, _ := syscall.Getenv("GOGC"); percent != "" {
		return
	}
	enabled = true
	usual := setGCPercent(startPercent)
	garbage := new([64]byte) // large enough to be freed alone
	runtime.AddCleanup(garbage, restore, usual)
	Extend()
}

// restore runs after the first collection. It keeps a setting that the program has made since.
func restore(usual int32) {
	current := setGCPercent(usual)
	if current != startPercent {
		setGCPercent(current)
	}
}

// Extend puts the next 4 MiB of heap in huge pages too. Call it once, at the start of main.
func Extend() {
	if !enabled {
		return
	}
	// The rest of the present chunk is skipped. Nothing touches it, so it takes no memory.
	end := allocate(probeSize)
	end = allocate(chunkSize - end%chunkSize + 1)
	chunk := end - end%chunkSize
	_, _, _ = syscall.RawSyscall(syscall.SYS_MADVISE, chunk, chunkSize, syscall.MADV_HUGEPAGE)
}

// block makes an allocation escape to the heap.
var block []byte

// allocate gives the address at which a new block of garbage ends.
func allocate(size uintptr) (end uintptr) {
	block = make([]byte, size)
	end = uintptr(unsafe.Pointer(unsafe.SliceData(block))) + size
	block = nil
	return end
}
