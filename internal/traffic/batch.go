package traffic

import "io"

// Copying a small packet costs far less than a system call.
const smallPacket, fullBatch = 4 << 10, 32 << 10

// A Batch joins small packets into one write, for the bursts of a large team. It
// takes memory only between Add and Flush.
type Batch struct{ data []byte }

// Add takes a packet, in parts, if it is small and there is room.
func (b *Batch) Add(parts ...[]byte) bool {
	size := 0
	for _, part := range parts {
		size += len(part)
	}
	if size > smallPacket || len(b.data)+size > fullBatch {
		return false
	}
	if b.data == nil {
		b.data = Buffer(fullBatch)[:0]
	}
	for _, part := range parts {
		b.data = append(b.data, part...)
	}
	return true
}

// Flush writes what has been added, if anything.
func (b *Batch) Flush(w io.Writer) error {
	if b.data == nil {
		return nil
	}
	_, err := w.Write(b.data)
	Recycle(b.data)
	b.data = nil
	return err
}
