package kafkatest

import (
	"context"
	"errors"

	"github.com/twmb/franz-go/pkg/kadm"
)

// SetQuota limits the processor's clients on each broker. The name is producer_byte_rate
// or consumer_byte_rate, and 0 bytes a second lifts the limit.
func (c *Cluster) SetQuota(name string, bytes float64) error {
	return Retry(func(ctx context.Context) error {
		results, err := c.Admin.AlterClientQuotas(ctx, []kadm.AlterClientQuotaEntry{{
			Entity: kadm.ClientQuotaEntity{{Type: "client-id", Name: new("lintel")}},
			Ops:    []kadm.AlterClientQuotaOp{{Key: name, Value: bytes, Remove: bytes == 0}},
		}})
		for _, r := range results {
			err = errors.Join(err, r.Err)
		}
		return err
	})
}
