// What the reader chose in a view stands in the address, so that Back, reload and bookmarks keep it.

// These signs need no escape after the # of an address.
const readable = (escaped) => escaped.replace(/%(2C|2F|3A|3B|40)/g, decodeURIComponent);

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
  const query = readable(String(choices));
  history.replaceState(history.state, "", `${path || "#/"}${query && `?${query}`}`);
}
