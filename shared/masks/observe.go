package masks

import "github.com/veriloop/veriloop/shared/wire"

// UnmaskReply verifies a reply to the member with that id, for one who only watches.
// Unless the reply brings a whole roster, runs stands for it. Nothing shows that the reply is
// fresh, so it must never feed a plant.
func (s *Secrets) UnmaskReply(id string, reply wire.Reply, runs []byte) (Result, error) {
	m, err := s.member(id, reply.Run)
	if err != nil {
		return Result{}, err
	}
	if reply.Runs == nil {
		reply.Runs = runs
	}
	return Round{member: m, k: reply.K}.Open(reply)
}
