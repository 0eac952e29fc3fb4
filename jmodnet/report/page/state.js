// What the reader chose in a view stands in the address, so that Back, reload and bookmarks keep it.

function parsedAddress() {
  const [path, ...query] = location.hash.split("?");
  return { path, choices: new URLSearchParams(query.join("?")) };
}

const recalled = (key) => parsedAddress().choices.get(key) ?? "";

// An empty value is the default, and is left out.
function remember(changes) {
  const { path, choices } = parsedAddress();
  for (const [key, value] of Object.entries(changes)) {
    if (value) choices.set(key, value);
    else choices.delete(key);
  }
  const query = String(choices);
  history.replaceState(history.state, "", `${path || "#/"}${query && `?${query}`}`);
}
