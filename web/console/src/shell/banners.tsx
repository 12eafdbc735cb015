import type { JSX } from "preact";
import { expired } from "../api/session";
import { lost, status } from "../api/status";
import { clock } from "../lib/format";
import { href } from "../lib/location";
import { useStore } from "../lib/store";
import { PairBanner } from "./pair-banner";

/** What the user must know on every page. */
export function Banners(): JSX.Element {
  const silence = useStore(lost);
  const { link, links } = useStore(status) ?? {};
  return (
    <div class="banners">
      {silence && (
        <p class="banner bad" role="alert">
          <strong>No contact with the bridge.</strong>{" "}
          {silence.lastContact && `What you see is from ${clock(silence.lastContact)}. `}
          The console keeps trying, and keeps your unsaved changes.
        </p>
      )}
      {useStore(expired) && (
        <p class="banner warn">
          <strong>Your login has ended.</strong> You are looking on as a guest. <a href={href("login")}>Log in again</a>
        </p>
      )}
      <PairBanner />
      {link?.simulated && (
        <p class="banner warn">
          <strong>Simulated MB+ network.</strong> Its nodes and values do not come from a real plant.
        </p>
      )}
      {links?.some(({ type }) => type === "hdlc") && (
        <p class="banner warn">
          <strong>The HDLC link has not run on real hardware.</strong> Its wire profile is a guess.
        </p>
      )}
    </div>
  );
}
