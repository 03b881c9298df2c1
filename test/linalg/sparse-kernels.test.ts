import { describe, expect, it } from "vitest";
import { Basis } from "../../src/linalg/basis.ts";
import { Arena, withScratchArenas } from "../../src/linalg/kernels/arena.ts";
import { SlicedMatrix } from "../../src/linalg/simd/sliced-matrix.ts";
import { transpose } from "../../src/linalg/sparse.ts";
import { sparse } from "../support/matrices.ts";
import { inner, randomRows, range, transposed } from "../support/planted.ts";
import { expectClose, forRandom } from "../support/solve.ts";

describe("a sliced matrix", () => {
  it.each([true, false])("multiplies as its rows or its columns do (by rows: %s)", (byRows) =>
    forRandom((random) => {
      const [m, n] = [1 + random.integer(14), 1 + random.integer(14)];
      const rows = randomRows(random, m, n, random.uniform());
      const lines = byRows ? rows : transposed(rows, n);
      const A = sparse(rows);
      const { bytes, arrays } = SlicedMatrix.room(A);
      const arena = new Arena("test", bytes + 12 * (m + 1) * (n + 1), arrays + 5);
      const lengths = Int32Array.from(lines, (line) => line.filter(Boolean).length);
      const sliced = new SlicedMatrix(arena, lengths, byRows);
      sliced.load({
        ...A,
        start: arena.integersOf(A.start),
        index: arena.integersOf(A.index),
        value: arena.doublesOf(A.value),
      });
      const x = arena.doublesOf(Float64Array.from(lines[0], () => random.integer(9) - 4));
      const y = arena.doubles(lines.length).fill(1);
      sliced.addProduct(y, -2, x);
      expect([...y]).toEqual(lines.map((line) => 1 - 2 * inner(line, x)));
    }),
  );
});

describe("scratch arenas", () => {
  it("reuse their memory zeroed, and leave that of the work around them alone", () => {
    const take = () => new Arena("test", 80, 1).doubles(10);
    withScratchArenas(() => {
      const outer = take().fill(1);
      const { byteOffset } = withScratchArenas(() => take().fill(2));
      const next = take();
      expect([next.byteOffset, Math.max(...next), Math.max(...outer)]).toEqual([byteOffset, 0, 1]);
    });
  });
});

describe("a basis", () => {
  it("solves with B and B' after exchanges, and after a new factorization", () =>
    forRandom((random) => {
      const [m, n] = [1 + random.integer(12), 1 + random.integer(20)];
      const rows = randomRows(random, m, n, 0.3);
      const columns = [...transposed(rows, n), ...range(m).map((i) => range(m).map((k) => Number(i === k)))];
      const basis = new Basis(sparse(rows), transpose(sparse(rows)));
      for (let step = 0; step < 25; step++) {
        const entering = random.integer(n + m);
        const solved = Float64Array.from(columns[entering]);
        basis.solve(solved);
        const B = Array.from(basis.columnAt, (j) => columns[j]);
        expectClose(
          transposed(B, m).map((row) => inner(row, solved)),
          columns[entering],
          1e-9,
        );
        const y = Float64Array.from(range(m));
        basis.solveTransposed(y);
        expectClose(
          B.map((column) => inner(column, y)),
          range(m),
          1e-9,
        );
        const position = solved.findIndex((entry) => Math.abs(entry) > 0.2);
        if (position >= 0) basis.exchange(position, entering, solved, Int32Array.from(range(m)), m);
        if (step % 7 === 6) expect(basis.factorize()).toBe(true);
      }
    }, 30));

  it("reports that it is singular", () => {
    const A = sparse([
      [1, 2],
      [2, 4],
    ]);
    const basis = new Basis(A, transpose(A));
    basis.columnAt.set([0, 1]);
    expect(basis.factorize()).toBe(false);
  });
});
