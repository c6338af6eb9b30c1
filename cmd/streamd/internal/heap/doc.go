// Package heap asks the system for huge pages. They spare a fault for each fresh
// 4 KiB, and a walk of the page table for nearly each row of a large table that is read.
package heap
