package registry

import (
	"container/list"
	"sync"
	"time"
)

// cache holds entries within a total cost, and drops the least recently used first. It is safe for concurrent use.
type cache struct {
	capacity int

	mu    sync.Mutex
	cost  int
	order list.List // of cached, the most recently used first
	byID  map[ID]*list.Element
}

type cached struct {
	id      ID
	entry   *Entry
	cost    int
	expires time.Time // This is zero for never.
}

func newCache(capacity int) *cache { return &cache{capacity: capacity, byID: map[ID]*list.Element{}} }

// get returns an id's entry, or nil if there is none or it has expired.
func (c *cache) get(id ID) *Entry {
	c.mu.Lock()
	defer c.mu.Unlock()
	element := c.byID[id]
	if element == nil {
		return nil
	}
	item := element.Value.(cached)
	if !item.expires.IsZero() && time.Now().After(item.expires) {
		c.remove(element)
		return nil
	}
	c.order.MoveToFront(element)
	return item.entry
}

func (c *cache) put(item cached) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if old := c.byID[item.id]; old != nil {
		c.remove(old)
	}
	c.byID[item.id] = c.order.PushFront(item)
	c.cost += item.cost
	for c.cost > c.capacity {
		c.remove(c.order.Back())
	}
}

func (c *cache) remove(element *list.Element) {
	item := c.order.Remove(element).(cached)
	c.cost -= item.cost
	delete(c.byID, item.id)
}
