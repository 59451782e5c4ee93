// Talking to the server, and building elements. Users' text only ever becomes text nodes and attributes.
"use strict";

const token = new URLSearchParams(location.search).get("token");
const byId = (id) => document.getElementById(id);

function address(path, query = {}) {
  return `${path}?${new URLSearchParams({ ...query, token })}`;
}

class NoAnswer extends Error {
  message = "placement serve does not answer. The edits that it took are kept. If it has ended, start it again and open its new address.";
}

const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

async function ask(path, { query, order } = {}) {
  let response;
  try {
    response = await fetch(address(path, query), order && { method: "POST", body: JSON.stringify(order) });
  } catch {
    throw new NoAnswer();
  }
  if (byId("message").textContent === new NoAnswer().message) tell("");
  const answer = await response.json().catch(() => ({ error: "That failed. The terminal shows why." }));
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

// Gives a function that does some work. Calls made meanwhile lead to one more turn, with the latest arguments.
function oneAtATime(work) {
  let busy = false;
  let waiting = null;
  return async function call(...values) {
    if (busy) {
      waiting = values;
      return;
    }
    busy = true;
    try {
      await work(...values);
    } catch (error) {
      tell(error.message, true);
    }
    busy = false;
    const next = waiting;
    waiting = null;
    if (next) call(...next);
  };
}

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function tell(text, failed = false) {
  byId("message").textContent = text;
  byId("message").classList.toggle("failed", failed);
}

// From "x, y; x, y" to pairs of numbers.
function typedPlaces(text) {
  const places = text.split(";").filter((part) => part.trim()).map((part) => part.trim().split(/[\s,]+/).map(Number));
  if (!places.length || !places.every((pair) => pair.length === 2 && pair.every(Number.isFinite))) {
    throw new Error("Write a place as two numbers with decimal points, such as 605200, 4181300.");
  }
  return places;
}
