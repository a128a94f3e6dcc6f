// Package consumer runs stages on Kafka, exactly once. It is the process's place in its consumer
// group, and runs one task for each stage that falls to it. It knows no stage's insides.
//
// The tasks of a process share what would otherwise grow with their number: a poller fetches for all
// that have caught up, a few workspaces hold the records being worked on, and a committer writes for all.
//
// # Why nothing is lost or repeated
//
// A task hands the committer parcels: some output, any part of a checkpoint, and the input offsets up to
// which that output is complete. A transaction holds whole parcels, each task's in order, with the offsets
// of every task that has one in it. So the group's offsets always say exactly what subscribers have been
// given. Four rules keep that true through any failure.
//
// 1. One writer. A transaction names the generation of the group in which it was put together, and holds
// parcels only of tasks that the member had in that generation. The broker refuses its offsets once a
// later generation has begun. If it took them before that, it hides them until the transaction has ended,
// and a new owner waits for that (link.claim). So the offsets that a new owner reads can no longer change.
//
// The wait is short. Every task has a transactional id that all its owners share, and a new owner takes a new
// epoch under it, which ends any open transaction. The committer borrows the id of one of its tasks, so
// whoever takes that task over also ends a dead process's last transaction. The first release wrote under those same ids.
//
// 2. No guessing. After any error in a transaction its outcome is unknown, and no unanswered request is repeated under
// the same epoch, since the first copy could arrive late and end the next transaction half-way. The committer
// takes a new epoch and reads the offsets, which carry a token of the transaction that wrote them (see settle).
// For each task, they are the old ones, and its parcels are sent again; or they are the new ones, and that work
// is done; or another owner has been here, and the task's state and parcels are thrown away. The same check
// follows every rebalance, which is why a task that stays with its member can work on through one.
//
// 3. State can be rebuilt. A stage's state depends on its input and its settings alone. A checkpoint
// is the entries that changed and then a marker, which holds the offsets at which it began and the
// settings. A new owner reads the checkpoint partition to its end, where all is final by rule 1, and replays
// the input from the marker to the committed offsets without output, under the marker's settings. A
// checkpoint takes many transactions, so an entry may be ahead of the marker; it skips what it has
// seen. A stage with no state is not replayed: it commits only the offsets below what it still holds.
//
// A request from `backfill` or `reset` changes state from outside the input, and no replay repeats it. So
// the entries that it changes are stored in the parcel of its answer, ahead of the marker like any other.
// If that parcel is committed, a restore finds them. If not, no later output is committed either, and the
// command, which has had no answer, asks again.
//
// 4. Offsets belong to one topic. A commit and a marker carry the topic's id, and are not used for
// a later topic of the same name.
package consumer
