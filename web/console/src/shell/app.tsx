import type { JSX } from "preact";
import { useEffect, useErrorBoundary, useMemo, useRef } from "preact/hooks";
import { me } from "../api/session";
import { lost, status } from "../api/status";
import { draft, inForce, schema } from "../draft/draft";
import { DraftBar } from "../draft/draft-bar";
import { departure } from "../draft/effects";
import { useLocation } from "../lib/location";
import { useStore } from "../lib/store";
import { DialogOutlet } from "../ui/dialog";
import { Empty, Notice } from "../ui/surfaces";
import { messageOf, Toasts } from "../ui/toasts";
import { Banners } from "./banners";
import { DeparturePage } from "./departure";
import { Login } from "./login";
import { type PageEntry, pageAt } from "./pages";
import { Sidebar } from "./sidebar";

export function App(): JSX.Element {
  const user = useStore(me);
  const { page } = useLocation();
  const gone = useStore(departure);
  if (gone) return <DeparturePage {...gone} />;
  const needsLogin = user?.role === "none" || (user && user.role !== "admin" && page === "login");
  return (
    <>
      {needsLogin ? <Login /> : <Shell key={user?.user} page={pageAt(page)} />}
      <DialogOutlet />
    </>
  );
}

function Shell({ page }: { page: PageEntry }): JSX.Element {
  const main = useRef<HTMLElement>(null);
  const isLost = useStore(lost) !== null;
  useEffect(() => {
    main.current?.focus({ preventScroll: true });
    window.scrollTo(0, 0);
  }, [page]);

  return (
    <div class="shell">
      <button type="button" class="button skip" onClick={() => main.current?.focus()}>
        Skip to the page
      </button>
      <Sidebar current={page} />
      <div class="workspace">
        <Banners />
        <main ref={main} tabIndex={-1} class={isLost ? "stale" : undefined}>
          <Content key={page.id} page={page} />
        </main>
        <DraftBar />
      </div>
      <Toasts />
    </div>
  );
}

function Content({ page }: { page: PageEntry }): JSX.Element {
  const [error] = useErrorBoundary();
  const name = useStore(status)?.name;
  const loaded = [useStore(draft), useStore(schema), useStore(inForce)].every(Boolean);
  // The same element each time, so that a new status redraws only the parts that show it.
  const view = useMemo(() => <page.View />, [page]);
  useEffect(() => {
    document.title = `${page.title} · ${name ?? "mbpbridge"}`;
  }, [page, name]);

  if (error) return <Notice tone="bad">This page cannot be drawn. {messageOf(error)}</Notice>;
  return name !== undefined && loaded ? view : <Empty>Loading…</Empty>;
}
