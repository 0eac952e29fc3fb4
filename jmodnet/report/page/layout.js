// Place boxes so that linked ones lie near each other and none overlap. layout.py does so for print.

function pathLengths(size, edges) {
  const lengths = range(size).map((i) => range(size).map((j) => (i === j ? 0 : Infinity)));
  for (const [a, b] of edges) if (a !== b) lengths[a][b] = lengths[b][a] = 1;
  for (let k = 0; k < size; k++) {
    for (const row of lengths) {
      for (let j = 0; j < size; j++) row[j] = Math.min(row[j], row[k] + lengths[k][j]);
    }
  }
  return lengths;
}

// Stress majorisation from a spiral. Unlinked parts move apart, then drift in until they meet.
function spread(size, edges) {
  const lengths = pathLengths(size, edges);
  const points = range(size).map((i) => [Math.sqrt(i) * Math.cos(2.4 * i), Math.sqrt(i) * Math.sin(2.4 * i)]);
  for (let round = 0; round < 250; round++) {
    points.forEach((point, i) => {
      let x = 0, y = 0, total = 0.03;
      points.forEach((other, j) => {
        const dx = point[0] - other[0], dy = point[1] - other[1], gap = Math.hypot(dx, dy) || 1e-9;
        const apart = lengths[i][j] === Infinity, wanted = !apart ? lengths[i][j] : round < 100 ? 6 : 1.3;
        if (i === j || (apart && gap > wanted)) return;
        const weight = wanted ** -2;
        x += weight * (other[0] + (wanted * dx) / gap);
        y += weight * (other[1] + (wanted * dy) / gap);
        total += weight;
      });
      if (total > 0.03) [point[0], point[1]] = [x / total, y / total];
    });
  }
  return points;
}

// Give each box, which has a width and a height, the x and y of its centre.
function arrange(boxes, edges, width, height) {
  const points = spread(boxes.length, edges);
  const axes = [["x", "width", width], ["y", "height", height]];
  axes.forEach(([place, extent, room], axis) => {
    const values = points.map((point) => point[axis]), low = smallest(values), span = largest(values) - low;
    const order = range(boxes.length).sort((a, b) => values[a] - values[b]);
    order.forEach((i, rank) => {
      // Half by position and half by rank, which opens up a crowded centre.
      const share = span > 1e-6 ? ((values[i] - low) / span + rank / (boxes.length - 1)) / 2 : 0.5;
      boxes[i][place] = boxes[i][extent] / 2 + share * (room - boxes[i][extent]);
    });
  });
  for (let round = 0, moved = true; moved && round < 590; round++) {
    moved = false;
    boxes.forEach((a, i) => boxes.slice(0, i).forEach((b) => {
      const across = (a.width + b.width) / 2 - Math.abs(a.x - b.x);
      const down = (a.height + b.height) / 2 - Math.abs(a.y - b.y);
      if (across <= 0 || down <= 0) return;
      // Now and then part them the long way, which frees a row that is jammed between walls.
      const place = (across < down) !== (round % 50 === 49) ? "x" : "y";
      const push = ((place === "x" ? across : down) / 2 + 0.5) * (a[place] < b[place] ? -1 : 1);
      a[place] += push;
      b[place] -= push;
      moved = true;
    }));
    for (const box of boxes) {
      for (const [place, extent, room] of axes) {
        box[place] = Math.min(Math.max(box[place], box[extent] / 2), room - box[extent] / 2);
      }
    }
  }
}
