import type { JSX } from "preact";
import { status } from "../api/status";
import { useStore } from "../lib/store";

export function PairBanner(): JSX.Element | null {
  const pair = useStore(status)?.pair;
  if (!pair) return null;
  const { role, peer } = pair;
  if (role === "active") {
    return peer?.state === "active" ? (
      <p class="banner bad" role="alert">
        <strong>Both bridges are active.</strong> They compete for links and lines.{" "}
        <a href={`${peer.url}/`}>Open the peer</a>
      </p>
    ) : null;
  }
  return (
    <p class="banner info">
      <strong>This bridge is the standby.</strong> It opens no link, line or device.{" "}
      {peer && (
        <>
          Changes are refused here; make them on{" "}
          <a href={`${peer.url}/${location.hash}`}>{peer.state === "active" ? "the active bridge" : "the peer"}</a>.
        </>
      )}
    </p>
  );
}
