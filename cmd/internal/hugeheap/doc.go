// Package hugeheap shortens a program's start on Linux. The linked packages fill 4 MiB of heap before main,
// and the thousand page faults of that are up to a third of the start in a virtual machine. Importing this
// package puts that heap in huge pages, where the kernel gives them on request, and puts off the first collection.
//
// It only gives advice: whatever the kernel or the runtime make of it, the program behaves the same.
// It does nothing if GOGC is set, or under a Go release whose allocator it was not measured with.
package hugeheap
