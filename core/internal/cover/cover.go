// Package cover chooses few neighbors that together reach every router two hops
// away: the overlapping relays of RFC 5820 3.3.4, and the multipoint relays of
// the wireless interface draft's 9.5.1.
package cover

import (
	"manetd/core"
	"manetd/core/fixed"
)

// MaxWillingness keeps a chosen candidate even if others reach all that it does.
const MaxWillingness = 255

// Candidate is a neighbor that could relay.
type Candidate struct {
	ID          core.ID
	Willingness uint8
	// Forced is always chosen (the A bit). Reluctant is chosen only for a target
	// that none but the reluctant reach (the N bit).
	Forced, Reluctant bool
	// Incumbent wins a tie before degree and ID do, which keeps the choice steady.
	Incumbent bool
}

// Selector holds one problem at a time. Only New allocates.
type Selector struct {
	members []member
	// rows holds the members' reaches, each cut to the words in use. The row of
	// the last one added has full width until the next call.
	rows  []uint32
	width int
	open  bool

	chosen fixed.Bits
	// once and twice are the targets that at least one and at least two reach.
	once, twice, uncovered fixed.Bits
}

type member struct {
	Candidate
	reach  fixed.Bits
	degree int
}

// New makes a selector for so many candidates, and for targets numbered below targets.
func New(candidates, targets int) *Selector {
	return &Selector{
		members:   make([]member, 0, candidates),
		rows:      make([]uint32, 0, candidates*fixed.Words(targets)),
		width:     fixed.Words(targets),
		chosen:    fixed.NewBits(candidates),
		once:      fixed.NewBits(targets),
		twice:     fixed.NewBits(targets),
		uncovered: fixed.NewBits(targets),
	}
}

// Reset forgets the candidates.
func (s *Selector) Reset() {
	s.closeRow()
	clear(s.rows)
	s.rows, s.members = s.rows[:0], s.members[:0]
}

// Add enters a candidate. The caller puts the strict two-hop neighbors that it
// reaches into reach, which is empty, before it calls the selector again.
func (s *Selector) Add(candidate Candidate) (index int, reach fixed.Bits) {
	s.closeRow()
	reach = s.rows[len(s.rows) : len(s.rows)+s.width]
	s.members = s.members[:len(s.members)+1]
	s.members[len(s.members)-1] = member{Candidate: candidate, reach: reach}
	s.open = true
	return len(s.members) - 1, reach
}

func (s *Selector) closeRow() {
	if !s.open {
		return
	}
	s.open = false
	last := &s.members[len(s.members)-1]
	words := len(last.reach)
	for words > 0 && last.reach[words-1] == 0 {
		words--
	}
	last.reach = last.reach[:words]
	last.degree = last.reach.Count()
	s.rows = s.rows[:len(s.rows)+words]
}

// Select returns the indexes of the chosen candidates, valid until the next Select.
func (s *Selector) Select() fixed.Bits {
	s.closeRow()
	words := 0
	for i := range s.members {
		words = max(words, len(s.members[i].reach))
	}
	s.once, s.twice, s.uncovered = s.once[:words], s.twice[:words], s.uncovered[:words]
	clear(s.chosen)

	s.count(false)
	copy(s.uncovered, s.once)
	for i := range s.members {
		if m := &s.members[i]; m.Forced || s.aloneReaches(m) {
			s.choose(i)
		}
	}
	for best := s.best(); best >= 0; best = s.best() {
		s.choose(best)
	}
	for spare := s.spare(); spare >= 0; spare = s.spare() {
		s.chosen.Remove(spare)
	}
	return s.chosen
}

func (s *Selector) choose(index int) {
	s.chosen.Add(index)
	s.uncovered.Subtract(s.members[index].reach)
}

// count fills in once and twice, from all members or from the chosen ones.
func (s *Selector) count(onlyChosen bool) {
	clear(s.once)
	clear(s.twice)
	for i := range s.members {
		if onlyChosen && !s.chosen.Has(i) {
			continue
		}
		for w, word := range s.members[i].reach {
			s.twice[w] |= s.once[w] & word
			s.once[w] |= word
		}
	}
}

// aloneReaches reports whether a member that was counted has a target to itself.
func (s *Selector) aloneReaches(m *member) bool { return m.reach.CountShared(s.twice) < m.degree }

// best is step 4: the member to choose next, or -1 once every target is covered.
func (s *Selector) best() int {
	best, bestGain := -1, 0
	for i := range s.members {
		m := &s.members[i]
		gain := m.reach.CountShared(s.uncovered)
		if gain > 0 && (best < 0 || m.outranks(&s.members[best], gain-bestGain)) {
			best, bestGain = i, gain
		}
	}
	return best
}

// spare is step 5: the least fit of the chosen that the others make needless, or -1.
func (s *Selector) spare() int {
	s.count(true)
	spare := -1
	for i := s.chosen.Next(0); i >= 0; i = s.chosen.Next(i + 1) {
		m := &s.members[i]
		if m.Forced || m.Willingness == MaxWillingness && !m.Reluctant || s.aloneReaches(m) {
			continue
		}
		if spare < 0 || s.members[spare].outranks(m, 0) {
			spare = i
		}
	}
	return spare
}

// outranks compares two members, where m would cover lead more targets than other.
func (m *member) outranks(other *member, lead int) bool {
	switch {
	case m.Reluctant != other.Reluctant:
		return other.Reluctant
	case m.Willingness != other.Willingness:
		return m.Willingness > other.Willingness
	case lead != 0:
		return lead > 0
	case m.Incumbent != other.Incumbent:
		return m.Incumbent
	case m.degree != other.degree:
		return m.degree > other.degree
	}
	return m.ID > other.ID
}
