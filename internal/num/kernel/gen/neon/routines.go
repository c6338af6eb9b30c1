package main

import "fmt"

// legs points R10 to R13 at a butterfly's cells: the first at register p, the rest R9 bytes apart.
func legs(p int) { emitf("MOVD R%d, R10; ADD R9, R10, R11; ADD R9, R11, R12; ADD R9, R12, R13", p) }

// cross is the butterfly of the four values in V0 to V7, in place.
func cross() {
	both(fadd, 8, 0, 4)
	both(fsub, 10, 0, 4)
	both(fadd, 12, 2, 6)
	both(fsub, 14, 2, 6)
	both(fadd, 0, 8, 12)
	both(fsub, 4, 8, 12)
	fadd(2, 10, 15)
	fsub(3, 11, 14)
	fsub(6, 10, 15)
	fadd(7, 11, 14)
}

// butterfly loads four cells and emits a radix-4 step on them. Unless twiddles is negative, it
// is the number of a register that points to the next three twiddle factors, which are applied
// first.
func butterfly(twiddles int) {
	for leg := range 4 {
		if leg == 0 || twiddles < 0 {
			load(2*leg, 10+leg)
			continue
		}
		load(8, 10+leg)
		emitf("VLD2R.P 8(R%d), [V10.S4, V11.S4]", twiddles)
		multiply(fmul, 2*leg, 8, 10)
	}
	cross()
}

func storeLegs() {
	for leg := range 4 {
		store(2*leg, 10+leg)
	}
}

func scatter() {
	begin("scatter", "tile []float32", "steps []int32", "phases []float32", "x []float32")
	emitf("MOVD $%d, R9", cellBytes)
	emit("MOVW.P 4(R2), R8")
	while("group", 0, 1, func() {
		for leg := range 4 {
			name := fmt.Sprint("leg", leg)
			zero(2 * leg)
			zero(2*leg + 1)
			emit("ADD R8<<2, R6, R8")
			label(name)
			emit("VLD1R (R8), [V8.S4]")
			loadNext(10, 4)
			fmla(2*leg, 10, 8)
			fmla(2*leg+1, 11, 8)
			emit("MOVW.P 4(R2), R8; TBZ $63, R8, " + name + "Done; ADD R8<<2, R7, R8; B " + name)
			label(name + "Done")
		}
		cross()
		legs(0)
		storeLegs()
		emit("ADD R9<<2, R0")
	})
}

func firstPass() {
	begin("firstPass", "tile []float32")
	emitf("MOVD $%d, R9", cellBytes)
	while("group", 0, 1, func() {
		legs(0)
		butterfly(-1)
		storeLegs()
		emit("ADD R9<<2, R0")
	})
}

func passes() {
	begin("passes", "tile []float32", "twiddles []float32")
	emitf("MOVD $%d, R9", 4*cellBytes)
	while("pass", 2, 3, func() {
		emit("MOVD R0, R4")
		while("group", 4, 1, func() {
			emit("MOVD R2, R5; ADD R9, R4, R6")
			while("step", 4, 6, func() {
				legs(4)
				butterfly(5)
				storeLegs()
				emitf("ADD $%d, R4", cellBytes)
			})
			emit("ADD R9<<1, R4; ADD R9, R4")
		})
		emit("LSL $2, R9; MOVD R5, R2")
	})
}

// addSquareTimes adds f²·g to the cell at a register.
func addSquareTimes(r, f, g int) {
	multiply(fmul, 16, f, f)
	load(18, r)
	multiply(fmla, 18, 16, g)
	store(18, r)
}

func addCube() {
	begin("addCube", "sum []float32", "tile []float32", "twiddles []float32")
	emit("SUB R2, R3, R9; LSR $2, R9")
	while("step", 4, 5, func() {
		legs(2)
		butterfly(4)
		legs(0)
		for leg := range 4 {
			addSquareTimes(10+leg, 2*leg, 2*leg)
		}
		emitf("ADD $%d, R0; ADD $%d, R2", cellBytes, cellBytes)
	})
}

func addProduct() {
	begin("addProduct", "sum []float32", "f []float32", "g []float32")
	while("cell", 0, 1, func() {
		loadNext(0, 2)
		loadNext(2, 4)
		addSquareTimes(0, 0, 2)
		emitf("ADD $%d, R0", cellBytes)
	})
}

func multiplyCells() {
	begin("multiply", "tile []float32", "order []int32", "f []float32", "g []float32")
	while("cell", 2, 3, func() {
		loadNext(0, 4)
		loadNext(2, 6)
		multiply(fmul, 4, 0, 2)
		emit("MOVWU.P 4(R2), R8; ADD R8<<2, R0, R8")
		store(4, 8)
	})
}

func clipProduct() {
	begin("clipProduct", "tile []float32", "order []int32", "f []float32", "s []float32", "limit float32")
	while("cell", 2, 3, func() {
		loadNext(0, 4)
		loadNext(2, 6)
		multiply(fmul, 4, 0, 0)
		fmul(8, 0, 0)
		fmla(8, 1, 1)
		fmax(8, 8, 31)
		fdiv(8, 31, 8)
		fmul(6, 4, 2)
		fmla(6, 5, 3)
		fmul(7, 5, 2)
		fmls(7, 4, 3)
		fmul(6, 6, 8)
		fmul(7, 7, 8)
		emit("MOVWU.P 4(R2), R8; ADD R8<<2, R0, R8")
		store(6, 8)
	})
}

func gather() {
	begin("gather", "y []float32", "tile []float32", "reads []int32", "phases []float32")
	while("output", 4, 5, func() {
		emit("MOVWU.P 4(R4), R8; ADD R8<<2, R2, R8; MOVWU.P 4(R4), R9; ADD R9<<2, R0, R9")
		load(0, 8)
		loadNext(2, 6)
		fmul(0, 0, 2)
		fmls(0, 1, 3)
		total(0)
		emit("FMOVS (R9), F1; FADDS F0, F1; FMOVS F1, (R9)")
	})
}

func combine() {
	begin("combine", "dst []float32", "table []float32", "ids []int32", "coef []float32")
	emit("SUB R0, R1, R8")
	while("line", 0, 1, func() {
		for v := range 4 {
			zero(v)
		}
		emit("MOVD R4, R9; MOVD R6, R10")
		while("row", 9, 5, func() {
			emit("MOVWU.P 4(R9), R11; MADD R8, R2, R11, R11; VLD1R.P 4(R10), [V8.S4]; VLD1 (R11), [V4.S4, V5.S4, V6.S4, V7.S4]")
			for v := range 4 {
				fmla(v, 4+v, 8)
			}
		})
		emit("VST1.P [V0.S4, V1.S4, V2.S4, V3.S4], 64(R0); ADD $64, R2")
	})
}

func dots() {
	begin("dots", "dst []float32", "table []float32", "ids []int32", "v []float32")
	emit("SUB R6, R7, R8")
	while("row", 4, 5, func() {
		emit("MOVWU.P 4(R4), R11; MADD R8, R2, R11, R11; MOVD R6, R9")
		zero(0)
		zero(1)
		while("column", 9, 7, func() {
			loadNext(2, 9)
			loadNext(4, 11)
			both(fmla, 0, 2, 4)
		})
		fadd(0, 0, 1)
		total(0)
		emit("FMOVS.P F0, 4(R0)")
	})
}

func block() {
	begin("block", "dst []float32", "a []float32", "panel []float32", "stride int", "across int", "along int")
	for v := range 16 {
		zero(v)
	}
	while("step", 4, 5, func() {
		emit("VLD1.P 64(R4), [V16.S4, V17.S4, V18.S4, V19.S4]; MOVD R2, R11")
		for i := range 4 {
			emit("VLD1R (R11), [V20.S4]; ADD R8, R11")
			for v := range 4 {
				fmla(4*i+v, 16+v, 20)
			}
		}
		emit("ADD R10, R2")
	})
	for v := 0; v < 16; v += 4 {
		emitf("VST1 [V%d.S4, V%d.S4, V%d.S4, V%d.S4], (R0); ADD R6, R0", v, v+1, v+2, v+3)
	}
}

func divide() {
	begin("divide", "dst []float32", "a []float32")
	while("pair", 0, 1, func() {
		load(0, 0)
		loadNext(2, 2)
		both(fdiv, 0, 2, 0)
		store(0, 0)
		emit("ADD $32, R0")
	})
}

func mulAdd() {
	begin("mulAdd", "dst []float32", "a []float32", "b []float32", "c []float32")
	while("pair", 0, 1, func() {
		loadNext(0, 2)
		loadNext(2, 4)
		loadNext(4, 6)
		both(fmla, 4, 0, 2)
		store(4, 0)
		emit("ADD $32, R0")
	})
}

func addScaled() {
	begin("addScaled", "dst []float32", "a []float32", "c float32")
	while("pair", 0, 1, func() {
		load(0, 0)
		loadNext(2, 2)
		fmla(0, 2, 31)
		fmla(1, 3, 31)
		store(0, 0)
		emit("ADD $32, R0")
	})
}
