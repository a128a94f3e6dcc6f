package incident

import "container/heap"

// alarm is the next time at which a member or an incident needs the judge without any report.
type alarm struct {
	serial int64 // of its owner, in order of creation. It breaks ties
	due    int64
	place  int // in the heap, from 1; 0 if it is not set
	owner  interface{ wake(*judge) }
}

// alarms is a heap.
type alarms []*alarm

func (h *alarms) set(a *alarm, due int64) {
	if a.due = due; a.place == 0 {
		heap.Push(h, a)
	} else {
		heap.Fix(h, a.place-1)
	}
}

func (h *alarms) cancel(a *alarm) {
	if a.place > 0 {
		heap.Remove(h, a.place-1)
	}
}

func (h alarms) Len() int { return len(h) }

func (h alarms) Less(i, j int) bool {
	return h[i].due < h[j].due || h[i].due == h[j].due && h[i].serial < h[j].serial
}

func (h alarms) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].place, h[j].place = i+1, j+1
}

func (h *alarms) Push(item any) {
	a, _ := item.(*alarm)
	*h = append(*h, a)
	a.place = len(*h)
}

func (h *alarms) Pop() any {
	last := len(*h) - 1
	(*h)[last].place, (*h)[last] = 0, nil
	*h = (*h)[:last]
	return nil
}
