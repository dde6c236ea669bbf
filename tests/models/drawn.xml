<?xml version="1.0" encoding="utf-8"?>
<nta>
  <declaration>chan go; int n;</declaration>
  <template>
    <name>Runner</name>
    <parameter>const int[0,1] id</parameter>
    <declaration>clock x;</declaration>
    <location id="a" x="0" y="0"><name x="-20" y="14">ready</name></location>
    <location id="b" x="200" y="0" color="#00ff80"><name x="180" y="-34">running</name>
      <label kind="invariant" x="215" y="-8">x &lt;= 3</label></location>
    <location id="c" x="200" y="160" color="red"><name x="215" y="150">done</name><urgent/></location>
    <branchpoint id="p" x="200" y="80"/>
    <init ref="a"/>
    <transition color="#ff0000"><source ref="a"/><target ref="b"/>
      <label kind="synchronisation" x="90" y="-85">go?</label>
      <label kind="assignment" x="40" y="10">x = 0,
n = 1</label>
      <nail x="100" y="-60"/><nail x="nowhere" y="1e99"/></transition>
    <transition><source ref="b"/><target ref="p"/><label kind="guard">x &gt; 1</label></transition>
    <transition><source ref="p"/><target ref="a"/></transition>
    <transition><source ref="p"/><target ref="c"/></transition>
  </template>
  <template>
    <name>Starter</name>
    <location id="s"><name>there</name></location>
    <init ref="s"/>
    <transition><source ref="s"/><target ref="s"/><label kind="synchronisation">go!</label></transition>
  </template>
  <system>system Runner, Starter;</system>
  <queries><query><formula>E&lt;&gt; Runner(1).done</formula><comment>Someone &lt;can&gt; finish.</comment></query></queries>
</nta>
