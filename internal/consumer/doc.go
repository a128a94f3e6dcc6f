// Package consumer runs stages on Kafka, exactly once. It is the process's place in its consumer
// group, and runs one task for each stage that falls to it. It knows no stage's insides.
//
// # Why nothing is lost or repeated
//
// A task writes only in transactions. Each holds the stage's output, any part of a checkpoint,
// and the input offsets up to which that output is complete. So the group's offsets always say
// exactly what subscribers have been given. Four rules keep that true through any failure.
//
// 1. One writer. Every task has a transactional id that all its owners share. Taking a new epoch
// under it (link.claim) makes the broker settle the last owner's open transaction and refuse its
// later ones. The offsets that are read after that can no longer change. Each commit also names
// the member's generation, so a process that was dropped from the group cannot commit even before
// it is fenced. A claim confirms the generation first, so such a process seldom fences the
// rightful owner; when it does, rule 2 repairs that.
//
// 2. No guessing. After any error in a transaction its outcome is unknown, and no request is
// repeated under the same epoch, since the first copy could arrive late and end the next
// transaction half-way. The task claims again and looks at the offsets (see settle). If they are
// the old ones, it sends its outbox again; if they are the new ones, the work is done; anything else
// means that another owner has been here, and the state in memory is thrown away. The same check
// follows every rebalance, which is why a task that stays with its member can work on through one.
// Offsets cannot show another owner's checkpoint, so the task also looks for records that it did not write.
//
// 3. State can be rebuilt. A stage's state depends on its input and its settings alone. A checkpoint
// is the entries that changed and then a marker, which holds the offsets at which it began and the
// settings. A new owner reads the checkpoint partition to its end, which is final by rule 1, and replays
// the input from the marker to the committed offsets without output, under the marker's settings. A
// checkpoint takes many transactions, so an entry may be ahead of the marker; it skips what it has
// seen. A stage with no state is not replayed: it commits only the offsets below what it still holds.
//
// 4. Offsets belong to one topic. A commit and a marker carry the topic's id, and are not used for
// a later topic of the same name.
package consumer
