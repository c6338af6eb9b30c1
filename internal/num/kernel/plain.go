package kernel

const (
	// lanesGo is the number of transforms that the Go routines run side by side. A cell has cellGo floats.
	lanesGo = 4
	cellGo  = 2 * lanesGo
)

type cell = [cellGo]float32

func cellAt(tile []float32, offset int) *cell { return (*cell)(tile[offset:]) }

// scatterGo scatters x into the cells of tile, in order, and runs the first pass. Each step
// adds one element of x, times the next cell of phases. A step of zero or more starts a new
// cell, and is the element's index. A negative step adds to the same cell, and counts from the
// end of x. The last step is only a sentinel.
func scatterGo(tile []float32, steps []int32, phases, x []float32) {
	clear(tile)
	offset := -cellGo
	for i, step := range steps[:len(steps)-1] {
		if step < 0 {
			step += int32(len(x))
		} else {
			offset += cellGo
		}
		c, phase := cellAt(tile, offset), cellAt(phases, i*cellGo)
		for l := range c {
			c[l] += x[step] * phase[l]
		}
	}
	firstPassGo(tile)
}

// butterflyGo is a radix-4 step, in place, on the cells at offset + 0, 1, 2 and
// 3 times gap. The last three are first multiplied by the three twiddles in w.
func butterflyGo(tile []float32, offset, gap int, w *[6]float32) {
	a, b, c, d := cellAt(tile, offset), cellAt(tile, offset+gap), cellAt(tile, offset+2*gap), cellAt(tile, offset+3*gap)
	for re := range lanesGo {
		im := re + lanesGo
		br, bi := b[re]*w[0]-b[im]*w[1], b[re]*w[1]+b[im]*w[0]
		cr, ci := c[re]*w[2]-c[im]*w[3], c[re]*w[3]+c[im]*w[2]
		dr, di := d[re]*w[4]-d[im]*w[5], d[re]*w[5]+d[im]*w[4]
		sr, si, tr, ti := a[re]+cr, a[im]+ci, a[re]-cr, a[im]-ci
		ur, ui, vr, vi := br+dr, bi+di, br-dr, bi-di
		a[re], a[im], c[re], c[im] = sr+ur, si+ui, sr-ur, si-ui
		b[re], b[im], d[re], d[im] = tr+vi, ti-vr, tr-vi, ti+vr
	}
}

// firstPassGo runs the first pass, whose twiddle factors are all one.
func firstPassGo(tile []float32) {
	ones := [6]float32{1, 0, 1, 0, 1, 0}
	for offset := 0; offset < len(tile); offset += 4 * cellGo {
		butterflyGo(tile, offset, cellGo, &ones)
	}
}

// passesGo runs the passes after the first, until the twiddle factors are used up.
func passesGo(tile, twiddles []float32) {
	for steps := 4; len(twiddles) > 0; steps *= 4 {
		gap := steps * cellGo
		for group := 0; group < len(tile); group += 4 * gap {
			for step := range steps {
				butterflyGo(tile, group+step*cellGo, gap, (*[6]float32)(twiddles[6*step:]))
			}
		}
		twiddles = twiddles[6*steps:]
	}
}

// addCubeGo runs the last pass and adds the cubes of its outputs to sum. It may overwrite tile.
func addCubeGo(sum, tile, twiddles []float32) {
	for step := range len(twiddles) / 6 {
		butterflyGo(tile, step*cellGo, len(tile)/4, (*[6]float32)(twiddles[6*step:]))
	}
	addProductGo(sum, tile, tile)
}

// addProductGo adds f²·g to sum.
func addProductGo(sum, f, g []float32) {
	for offset := 0; offset < len(sum); offset += cellGo {
		s, a, b := cellAt(sum, offset), cellAt(f, offset), cellAt(g, offset)
		for re := range lanesGo {
			im := re + lanesGo
			qr, qi := a[re]*a[re]-a[im]*a[im], 2*a[re]*a[im]
			s[re] += qr*b[re] - qi*b[im]
			s[im] += qr*b[im] + qi*b[re]
		}
	}
}

// multiplyGo sets the cell at order[i] to f·g of cell i.
func multiplyGo(tile []float32, order []int32, f, g []float32) {
	for i, offset := range order {
		out, a, b := cellAt(tile, int(offset)), cellAt(f, i*cellGo), cellAt(g, i*cellGo)
		for re := range lanesGo {
			im := re + lanesGo
			out[re], out[im] = a[re]*b[re]-a[im]*b[im], a[re]*b[im]+a[im]*b[re]
		}
	}
}

// clipProductGo sets the cell at order[i] to f²·conj(s) of cell i, with |f²| clipped to limit.
func clipProductGo(tile []float32, order []int32, f, s []float32, limit float32) {
	for i, offset := range order {
		out, a, b := cellAt(tile, int(offset)), cellAt(f, i*cellGo), cellAt(s, i*cellGo)
		for re := range lanesGo {
			im := re + lanesGo
			qr, qi := a[re]*a[re]-a[im]*a[im], 2*a[re]*a[im]
			scale := limit / max(limit, a[re]*a[re]+a[im]*a[im])
			out[re], out[im] = scale*(qr*b[re]+qi*b[im]), scale*(qi*b[re]-qr*b[im])
		}
	}
}

// gatherGo gathers outputs into y. Each pair in reads is a cell's offset and an index. It
// multiplies that cell by the next cell of phases, and adds the real parts of all lanes to
// y[index].
func gatherGo(y, tile []float32, reads []int32, phases []float32) {
	for i := range len(reads) / 2 {
		c, phase := cellAt(tile, int(reads[2*i])), cellAt(phases, i*cellGo)
		var sum float32
		for re := range lanesGo {
			sum += c[re]*phase[re] - c[re+lanesGo]*phase[re+lanesGo]
		}
		y[reads[2*i+1]] += sum
	}
}

// combineGo sets dst to Σ coef[i] times row ids[i] of table, whose rows are as long as dst.
func combineGo(dst, table []float32, ids []int32, coef []float32) {
	clear(dst)
	for i, id := range ids {
		row, c := table[int(id)*len(dst):][:len(dst)], coef[i]
		for j, v := range row {
			dst[j] += c * v
		}
	}
}

// dotsGo sets dst[i] to the product of v and row ids[i] of table, whose rows are as long as v.
func dotsGo(dst, table []float32, ids []int32, v []float32) {
	for i, id := range ids {
		var sum float32
		for j, x := range table[int(id)*len(v):][:len(v)] {
			sum += x * v[j]
		}
		dst[i] = sum
	}
}

// blockGo sets dst[i·stride + j] to Σ a[i·across + p·along]·panel[p·PanelCols + j],
// for i below BlockRows and j below PanelCols.
func blockGo(dst, a, panel []float32, stride, across, along int) {
	for i := range BlockRows {
		var sum [PanelCols]float32
		for p := range len(panel) / PanelCols {
			x := a[i*across+p*along]
			for j, v := range (*[PanelCols]float32)(panel[p*PanelCols:]) {
				sum[j] += x * v
			}
		}
		copy(dst[i*stride:], sum[:])
	}
}

// divideGo sets dst[i] to a[i] / dst[i].
func divideGo(dst, a []float32) {
	for i, x := range dst {
		dst[i] = a[i] / x
	}
}

// mulAddGo sets dst[i] to a[i]·b[i] + c[i].
func mulAddGo(dst, a, b, c []float32) {
	for i := range dst {
		dst[i] = a[i]*b[i] + c[i]
	}
}

// addScaledGo adds c·a[i] to dst[i].
func addScaledGo(dst, a []float32, c float32) {
	for i := range dst {
		dst[i] += c * a[i]
	}
}

// addWideGo adds a[i] to dst[i].
func addWideGo(dst []float64, a []float32) {
	for i, x := range a {
		dst[i] += float64(x)
	}
}
