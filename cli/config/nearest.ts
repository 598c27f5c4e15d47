/** The known word that takes the fewest edits to reach from `typed`, in any case, and how many that is. */
export function nearest(typed: string, known: readonly string[]): { word: string; edits: number } {
  const plain = typed.slice(0, 64).toLowerCase().replaceAll("_", "-");
  return known.map((word) => ({ word, edits: editDistance(plain, word.toLowerCase()) }))
    .reduce((best, next) => next.edits < best.edits ? next : best);
}

/** Optimal string alignment: to insert, delete or change a letter is one edit, and so is to swap two neighbours. */
function editDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const [row, above] = [[i], rows[i - 1]!];
    for (let j = 1; j <= b.length; j++) {
      const swapped = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? rows[i - 2]![j - 2]! + 1 : Infinity;
      row[j] = Math.min(above[j]! + 1, row[j - 1]! + 1, above[j - 1]! + Number(a[i - 1] !== b[j - 1]), swapped);
    }
    rows.push(row);
  }
  return rows[a.length]![b.length]!;
}
