// Keeps a live page in touch with its job, through restarts.

const RETRY_MILLIS = 500;
const token = new URLSearchParams(location.search).get("token") ?? "";

/** Another program may have taken the port meanwhile, so the server must show that it knows the token before it is sent. */
async function isOurServer() {
  const challenge = crypto.getRandomValues(new Uint32Array(4)).join("-");
  const answer = await (await fetch(`proof?challenge=${challenge}`)).json();
  // A browser has this only for this machine, or over TLS.
  if (!crypto.subtle) return true;
  const digest = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(`${challenge} ${token}`));
  return answer === btoa(String.fromCharCode(...new Uint8Array(digest)));
}

function reports(take) {
  const source = new EventSource(`reports${location.search}`);
  source.onmessage = ({ data }) => take(JSON.parse(data));
  return new Promise((resolve) => {
    source.onerror = () => resolve(source.close());
  });
}

export async function follow(take, onLost) {
  for (;;) {
    await reports(take);
    onLost();
    do await new Promise((resolve) => setTimeout(resolve, RETRY_MILLIS));
    while (!(await isOurServer().catch(() => false)));
  }
}
